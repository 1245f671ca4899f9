// What the checksum tests share: a table that another tool copied, and the keys in a report.
#pragma once

#include <algorithm>

#include "support/e2e.h"

namespace e2e {

inline void run_on_both(Scenario& s, const std::string& sql) {
  s.source.exec(sql);
  s.target.exec(sql);
}

// `t` (id, v, note) with the even ids from 2 to 2 * `rows`, alike on both sides.
inline void create_twins(Scenario& s, int rows) {
  run_on_both(s,
              "CREATE TABLE t (id INT PRIMARY KEY, v INT, note VARCHAR(40));"
              "INSERT INTO t SELECT 2 * n, n, CONCAT('row ', n) FROM " +
                  numbers(rows));
}

// Lines such as "missing 4", sorted as text, from `checksum --json` on a table with the key `id`.
inline Args reported_keys(const Result& run, const std::string& table = "t") {
  Args lines;
  for (const Json& entry : Json(run).table(table)["keys"].items()) {
    lines.push_back(format("{} {}", entry["kind"].text(), entry["key"]["id"].number()));
  }
  std::ranges::sort(lines);
  return lines;
}

// How far the server's binlog has grown: a measure of writes that does not rest on mysync's own counts.
inline int64_t binlog_offset(Sql& sql) {
  const std::string position = sql.file_position();
  return std::stoll(position.substr(position.find(':') + 1));
}

}  // namespace e2e
