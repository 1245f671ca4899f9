#include "support/catalog.h"

#include <fmt/core.h>

#include <algorithm>

namespace e2e {
namespace {

Lines describe(Sql& sql, const char* fields, const char* view, const char* schema_column) {
  Lines lines =
      sql.column(fmt::format("SELECT CONCAT_WS(' ', {}) FROM information_schema.{} WHERE {} = DATABASE()",
                             fields, view, schema_column));
  std::ranges::sort(lines);
  return lines;
}

}  // namespace

Lines views_in(Sql& sql) {
  return describe(sql, "table_name", "views", "table_schema");
}

Lines routines_in(Sql& sql) {
  return describe(sql, "routine_name", "routines", "routine_schema");
}

Lines triggers_in(Sql& sql) {
  return describe(sql, "trigger_name", "triggers", "trigger_schema");
}

Lines events_in(Sql& sql) {
  return describe(sql, "event_name", "events", "event_schema");
}

Lines indexes_in(Sql& sql) {
  return describe(sql, "table_name, index_name, non_unique, index_type, seq_in_index, column_name, sub_part",
                  "statistics", "table_schema");
}

Lines foreign_keys_in(Sql& sql) {
  // The flavors have two names for the default rule.
  Lines lines = describe(sql,
                         "table_name, constraint_name, referenced_table_name,"
                         "REPLACE(CONCAT(update_rule, '/', delete_rule), 'NO ACTION', 'RESTRICT'),"
                         "IF(unique_constraint_schema = DATABASE(), 'here', unique_constraint_schema)",
                         "referential_constraints", "constraint_schema");
  const Lines columns = describe(sql, "table_name, constraint_name, column_name, referenced_column_name",
                                 "key_column_usage", "referenced_table_schema");
  lines.insert(lines.end(), columns.begin(), columns.end());
  return lines;
}

bool has_database(Sql& sql, const std::string& name) {
  return std::ranges::count(sql.column("SHOW DATABASES"), name) != 0;
}

int64_t sessions_waiting_for_tables(Sql& sql) {
  return sql.number(
      "SELECT COUNT(*) FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'");
}

std::string binlog_since(Sql& sql, const std::string& position) {
  const size_t colon = position.rfind(':');
  std::string text;
  for (const Row& event : sql.rows(fmt::format("SHOW BINLOG EVENTS IN '{}' FROM {}",
                                               position.substr(0, colon), position.substr(colon + 1)))) {
    text += fmt::format("{} {}\n", event.at(2).value(), event.at(5).value_or(""));
  }
  return text;
}

}  // namespace e2e
