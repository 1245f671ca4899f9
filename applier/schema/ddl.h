// Changes to the definitions of the target's tables. Each can be repeated after a crash.
#pragma once

#include <string>
#include <vector>

#include "core/server/catalog.h"

namespace mysync {

void create_table(Catalog& target, const Table& table, const std::string& create, bool drop_first);

// Each adds those of the definitions whose names the table lacks.
void add_indexes(Catalog& target, const Table& table, const std::vector<std::string>& definitions);
void add_foreign_keys(Catalog& target, const Table& table, const std::vector<std::string>& definitions);

// Whether the table takes writes while these are built.
bool builds_online(const Table& table, const std::vector<std::string>& definitions);

// Gives the target the source's AUTO_INCREMENT, unless its own is higher.
void carry_counter(Catalog& source, Catalog& target, const TablePair& tables);

}  // namespace mysync
