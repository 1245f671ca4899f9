// Those of checks.h that concern a cutover.
#include <algorithm>

#include "cmd/plan/checks.h"
#include "core/base/log.h"
#include "core/schema/sql.h"
#include "core/server/codes.h"

namespace mysync {
namespace {

// The statement names a table that does not exist, so it fails either way, and locks nothing that matters.
unsigned failure_of(Connection& source, const std::string& sql) {
  try {
    source.execute(sql);
    return 0;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kFailed) throw;
    return error.code();
  }
}

void check_rename(Connection& source, const JobState& state) {
  const Selection& selection = state.selection;
  if (!selection.where.empty() ||
      std::ranges::any_of(selection.tables, [](const auto& table) { return !table.second.empty(); })) {
    throw refused("a job with --where cannot --rename-source, as the tables hold other rows too; use --exec");
  }
  std::set<std::string> names;
  for (const TableEntry& entry : Catalog(source).list(state.source.database)) names.insert(entry.name);
  std::string unused;
  for (const TableState& table : state.tables) {
    if (!names.contains(table.name)) continue;
    unused = old_name(table.name);
    if (names.contains(unused))
      throw refused("source: table '{}' is in the way of the rename; rename or drop it", unused);
    if (std::ranges::count_if(unused, [](char c) { return (c & 0xc0) != 0x80; }) > 64) {
      throw refused("source: the name '{}' would be longer than 64 characters; use --exec", unused);
    }
  }
  if (!unused.empty() &&
      code::is_denial(failure_of(
          source, fmt::format("RENAME TABLE {0} TO {0}", quote_name(state.source.database, unused))))) {
    throw refused(
        "source: --rename-source needs ALTER, DROP, CREATE and INSERT on database '{}'; GRANT the account "
        "those",
        state.source.database);
  }
}

}  // namespace

std::string old_name(const std::string& table) {
  return table + "_old";
}

void check_cutover(const Options& options, const JobState& state, const std::stop_token& stop) {
  Connection source(options.source, stop);
  const std::string lock =
      fmt::format("LOCK TABLES {} READ", quote_name(state.source.database, "mysync probe"));
  if (failure_of(source, lock) == code::kDatabaseDenied) {
    throw refused("source: a cutover needs LOCK TABLES on database '{}'; GRANT the account that",
                  state.source.database);
  }
  if (options.cutover.rename_source) check_rename(source, state);
}

void warn_of_hidden_objects(Connection& source, bool whole_database) {
  // Servers leave out what an account may not see, without a word, so there is no operation to try.
  const std::vector<Record> grants = source.query("SHOW GRANTS");
  const auto has = [&](std::string_view privilege) {
    return std::ranges::any_of(grants, [&](const Record& grant) {
      const std::string privileges = grant.at(0).substr(0, grant[0].find(" ON "));
      return privileges.find(privilege) != std::string::npos || privileges.ends_with("ALL PRIVILEGES");
    });
  };
  if (!has("TRIGGER") || (whole_database && !has("EVENT"))) {
    log::warn(
        "the source account lacks TRIGGER or EVENT, so any triggers, events or routines that it cannot see "
        "are left behind");
  }
}

}  // namespace mysync
