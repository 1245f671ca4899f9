#include "applier/schema/ddl.h"

#include <algorithm>

#include "core/base/text.h"
#include "core/schema/sql.h"
#include "core/server/codes.h"

namespace mysync {
namespace {

Table parse_items(const std::vector<std::string>& definitions) {
  return Table::parse("", "CREATE TABLE `t` (" + join(definitions, ",") + ")");
}

Table current(Catalog& target, const Table& table) {
  std::optional<Table> loaded = target.load(table.database, table.name);
  if (!loaded) throw Error(Error::Kind::kFailed, "target: the table is gone", code::kNoSuchTable);
  return std::move(*loaded);
}

template <typename Item>
bool has_name(const std::vector<Item>& items, const std::string& name) {
  return std::ranges::any_of(items, [&](const Item& item) { return same_ignoring_case(item.name, name); });
}

void add(Catalog& target, const Table& table, const std::vector<std::string>& definitions) {
  if (definitions.empty()) return;
  try {
    target.connection().execute(
        fmt::format("ALTER TABLE {} ADD {}", quote_name(table), join(definitions, ", ADD ")));
  } catch (const Error& error) {
    // The ALTER of a killed run goes on without it, and may just have finished.
    throw code::means_name_taken(error.code()) ? error.as(Error::Kind::kTransient) : error;
  }
}

}  // namespace

void create_table(Catalog& target, const Table& table, const std::string& create, bool drop_first) {
  try {
    if (drop_first) target.connection().execute("DROP TABLE IF EXISTS " + quote_name(table));
    target.connection().execute(create);
  } catch (const Error& error) {
    if (code::means_name_taken(error.code())) throw error.as(Error::Kind::kTransient);
    if (error.kind() != Error::Kind::kFailed || code::is_denial(error.code())) throw;
    throw Error(error.kind(), error.what())
        .advising("create the table on the target yourself, then run again");
  }
}

void add_indexes(Catalog& target, const Table& table, const std::vector<std::string>& definitions) {
  const Table existing = current(target, table);
  std::vector<std::string> together;
  std::vector<std::string> alone;  // InnoDB builds one FULLTEXT index at a time.
  for (const Index& index : parse_items(definitions).indexes) {
    if (has_name(existing.indexes, index.name)) continue;
    (index.kind == Index::Kind::kSpecial ? alone : together).push_back(index.definition);
  }
  add(target, table, together);
  for (const std::string& definition : alone) add(target, table, {definition});
}

void add_foreign_keys(Catalog& target, const Table& table, const std::vector<std::string>& definitions) {
  const Table existing = current(target, table);
  std::vector<std::string> missing;
  for (const ForeignKey& key : parse_items(definitions).foreign_keys) {
    if (!has_name(existing.foreign_keys, key.name)) missing.push_back(key.definition);
  }
  add(target, table, missing);
}

bool builds_online(const Table& table, const std::vector<std::string>& definitions) {
  return table.engine == "innodb" &&
         std::ranges::none_of(parse_items(definitions).indexes, [](const Index& index) {
           return index.kind == Index::Kind::kSpecial || index.hashed;
         });
}

void carry_counter(Catalog& source, Catalog& target, const TablePair& tables) {
  if (std::ranges::none_of(tables.target.columns, &Column::auto_increment)) return;
  const uint64_t next = source.next_id(tables.source);
  if (next <= target.next_id(tables.target)) return;
  target.connection().execute(
      fmt::format("ALTER TABLE {} AUTO_INCREMENT = {}", quote_name(tables.target), next));
}

}  // namespace mysync
