#include "cmd/plan/selection.h"

#include <algorithm>

#include "applier/schema/objects.h"
#include "core/base/text.h"
#include "core/schema/sql.h"

namespace mysync {
namespace {

bool fits(const NameRule& names, const std::string& pattern, const std::string& name) {
  return matches(names.fold(pattern), names.fold(name));
}

void check_matches(const std::vector<TableEntry>& entries, const NameRule& names, const Options& options) {
  std::vector<std::string> tables;
  for (const TableEntry& entry : entries) {
    if (entry.type == TableEntry::Type::kTable) tables.push_back(entry.name);
  }
  for (const auto& choice : options.selection.tables) {
    const auto matching = [&](const std::string& name) { return fits(names, choice.first, name); };
    if (std::ranges::any_of(tables, matching)) continue;
    if (std::ranges::any_of(entries, matching, &TableEntry::name)) {
      throw refused("source: '{}' is a view or a sequence; those come with a job for the whole database",
                    choice.first);
    }
    throw refused("source: no table in '{}' matches '{}'{}", options.source.database, choice.first,
                  suggestion(choice.first, tables));
  }
}

void check_other_names(Catalog& source, const Options& options, const std::vector<TableEntry>& entries,
                       const std::vector<ChosenTable>& chosen) {
  std::vector<std::string> all;
  for (const TableEntry& entry : entries) all.push_back(entry.name);
  if (!options.selection.excludes.empty()) {
    for (const StoredObject& object : list_objects(source, options.source.database))
      all.push_back(object.name);
  }
  for (const std::string& pattern : options.selection.excludes) {
    if (std::ranges::none_of(all,
                             [&](const std::string& name) { return fits(source.names(), pattern, name); })) {
      throw refused("--exclude: nothing in '{}' matches '{}'{}", options.source.database, pattern,
                    suggestion(pattern, all));
    }
  }
  for (const auto& rename : options.selection.renames) {
    if (std::ranges::none_of(chosen, [&](const ChosenTable& table) {
          return source.names().same(table.entry.name, rename.first);
        })) {
      throw refused("--rename: '{}' is not among the chosen tables{}", rename.first,
                    suggestion(rename.first, all));
    }
  }
}

ChosenTable describe(const TableEntry& entry, const Selection& selection, const NameRule& names) {
  ChosenTable table{entry, entry.name, filter_of(selection, names, entry.name)};
  for (const auto& [from, to] : selection.renames) {
    if (names.same(from, entry.name)) table.target_name = to;
  }
  return table;
}

}  // namespace

// A table's own condition beats a pattern's, which beats the job's.
std::string filter_of(const Selection& selection, const NameRule& names, const std::string& table) {
  std::string filter = selection.where;
  for (const bool exactly : {false, true}) {
    for (const auto& [pattern, where] : selection.tables) {
      if (!where.empty() && (exactly ? names.same(pattern, table) : fits(names, pattern, table)))
        filter = where;
    }
  }
  return filter;
}

bool has_others_rows(Connection& target, const std::string& table, const std::string& filter) {
  return !filter.empty() && !target
                                 .query(fmt::format("SELECT 1 FROM {} WHERE ({}\n) IS NOT TRUE LIMIT 1",
                                                    quote_name(target.endpoint().database, table), filter))
                                 .empty();
}

bool is_excluded(const Selection& selection, const NameRule& names, const std::string& name) {
  return std::ranges::any_of(selection.excludes,
                             [&](const std::string& pattern) { return fits(names, pattern, name); });
}

bool is_selected(const Selection& selection, const NameRule& names, const std::string& name,
                 bool same_database) {
  const auto is_copy = [&](const auto& rename) {
    return names.same(rename.second, name) && !names.same(rename.first, name);
  };
  const bool named = std::ranges::any_of(selection.tables,
                                         [&](const auto& choice) { return names.same(choice.first, name); });
  if (is_excluded(selection, names, name) ||
      (same_database && !named && std::ranges::any_of(selection.renames, is_copy)))
    return false;
  return selection.tables.empty() || std::ranges::any_of(selection.tables, [&](const auto& choice) {
           return fits(names, choice.first, name);
         });
}

bool takes_whole_database(const Selection& selection) {
  return selection.tables.empty() && selection.where.empty() && selection.renames.empty();
}

std::vector<ChosenTable> choose_tables(Catalog& source, const Options& options, bool same_database,
                                       bool strict) {
  const std::vector<TableEntry> entries = source.list(options.source.database);
  std::vector<ChosenTable> chosen;
  for (const TableEntry& entry : entries) {
    if (entry.type == TableEntry::Type::kTable &&
        is_selected(options.selection, source.names(), entry.name, same_database)) {
      chosen.push_back(describe(entry, options.selection, source.names()));
    }
  }
  if (!strict) return chosen;
  if (!source.database_collation(options.source.database)) {
    std::vector<std::string> databases;
    for (const Record& record : source.connection().query("SHOW DATABASES"))
      databases.push_back(record.at(0));
    throw refused("source: there is no database '{}', or the account has no SELECT on it{}",
                  options.source.database, suggestion(options.source.database, databases));
  }
  check_matches(entries, source.names(), options);
  check_other_names(source, options, entries, chosen);
  if (chosen.empty())
    throw refused("source: that leaves no table of '{}' to work on", options.source.database);
  return chosen;
}

std::vector<std::string> target_names(const std::vector<ChosenTable>& tables) {
  std::vector<std::string> names;
  for (const ChosenTable& table : tables) names.push_back(table.target_name);
  return names;
}

Table load_source_table(Catalog& source, const ChosenTable& chosen) {
  std::optional<Table> table = source.load(source.connection().endpoint().database, chosen.entry.name);
  if (!table)
    throw Error(Error::Kind::kReplan,
                fmt::format("source: table '{}' has just been dropped or renamed", chosen.entry.name));
  if (table->system_versioned) {
    throw refused(
        "source: table '{}' is system-versioned, and its history cannot be copied; leave it out with "
        "--exclude",
        table->name);
  }
  table->filter = chosen.filter;
  return std::move(*table);
}

}  // namespace mysync
