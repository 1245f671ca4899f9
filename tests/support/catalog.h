// What a server holds besides rows. Lists are of the current database, sorted, and read the same on every
// flavor.
#pragma once

#include <string>
#include <vector>

#include "support/sql.h"

namespace e2e {

using Lines = std::vector<std::string>;

// Names only.
Lines views_in(Sql& sql);
Lines routines_in(Sql& sql);
Lines triggers_in(Sql& sql);
Lines events_in(Sql& sql);

// A line for each column of each index or foreign key.
Lines indexes_in(Sql& sql);
Lines foreign_keys_in(Sql& sql);

bool has_database(Sql& sql, const std::string& name);

// How many sessions of the whole server wait for a lock on a table.
int64_t sessions_waiting_for_tables(Sql& sql);

// The type and the summary of each event from `file:offset` to the end of that file, a line each. A test
// reads it to show that the server really logged what the test is about.
std::string binlog_since(Sql& sql, const std::string& position);

}  // namespace e2e
