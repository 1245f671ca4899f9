#include "support/sql.h"

#include <fmt/core.h>
#include <mysql.h>

#include <algorithm>

namespace e2e {
namespace {

std::string enclosed(const std::string& text, char quote, bool escape_backslash) {
  std::string result(1, quote);
  for (const char c : text) {
    if (c == quote || (escape_backslash && c == '\\')) result += c;
    result += c;
  }
  return result + quote;
}

std::vector<Row> read_rows(MYSQL_RES* result) {
  std::vector<Row> rows;
  const unsigned width = mysql_num_fields(result);
  while (MYSQL_ROW values = mysql_fetch_row(result)) {
    const auto* lengths = mysql_fetch_lengths(result);
    Row& row = rows.emplace_back(width);
    for (unsigned i = 0; i < width; ++i) {
      if (values[i] != nullptr) row[i].emplace(values[i], lengths[i]);
    }
  }
  return rows;
}

}  // namespace

struct Sql::Handle {
  std::unique_ptr<MYSQL, decltype(&mysql_close)> mysql{mysql_init(nullptr), mysql_close};

  [[noreturn]] void fail(const std::string& doing) const {
    const unsigned code = mysql_errno(mysql.get());
    throw SqlError(code, fmt::format("error {}: {}, in: {:.400}", code, mysql_error(mysql.get()), doing));
  }
};

Sql::Sql(int port, const std::string& database) : handle_(std::make_unique<Handle>()) {
  MYSQL* mysql = handle_->mysql.get();
  const unsigned timeout_seconds = 120;
  const unsigned long max_packet = 1UL << 30;
  mysql_options(mysql, MYSQL_OPT_READ_TIMEOUT, &timeout_seconds);
  mysql_options(mysql, MYSQL_OPT_MAX_ALLOWED_PACKET, &max_packet);
  if (mysql_real_connect(mysql, "127.0.0.1", "root", "", database.empty() ? nullptr : database.c_str(), port,
                         nullptr, CLIENT_MULTI_STATEMENTS) == nullptr) {
    handle_->fail(fmt::format("connecting to port {}", port));
  }
  exec(
      "SET NAMES utf8mb4 COLLATE utf8mb4_general_ci, time_zone = '+00:00', autocommit = 1, "
      "sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'");
}

Sql::Sql(Sql&&) noexcept = default;
Sql& Sql::operator=(Sql&&) noexcept = default;
Sql::~Sql() = default;

std::vector<Row> Sql::rows(const std::string& sql) {
  MYSQL* mysql = handle_->mysql.get();
  if (mysql_real_query(mysql, sql.data(), sql.size()) != 0) handle_->fail(sql);
  std::vector<Row> last;
  for (;;) {
    const std::unique_ptr<MYSQL_RES, decltype(&mysql_free_result)> result(mysql_store_result(mysql),
                                                                          mysql_free_result);
    if (result) {
      last = read_rows(result.get());
    } else if (mysql_errno(mysql) != 0) {
      handle_->fail(sql);
    }
    const int next = mysql_next_result(mysql);
    if (next < 0) return last;
    if (next > 0) handle_->fail(sql);
  }
}

unsigned Sql::try_exec(const std::string& sql) {
  try {
    exec(sql);
    return 0;
  } catch (const SqlError& error) {
    return error.code;
  }
}

std::vector<std::string> Sql::column(const std::string& sql, size_t index) {
  std::vector<std::string> values;
  for (const Row& row : rows(sql)) values.push_back(row.at(index).value_or("NULL"));
  return values;
}

std::string Sql::text(const std::string& sql, size_t index) {
  const auto values = column(sql, index);
  if (values.empty()) throw std::runtime_error("no rows from: " + sql);
  return values.front();
}

int64_t Sql::number(const std::string& sql, size_t index) {
  return std::stoll(text(sql, index));
}

int64_t Sql::count(const std::string& table, const std::string& where) {
  return number(fmt::format("SELECT COUNT(*) FROM {} WHERE {}", backticked(table), where));
}

bool Sql::has_table(const std::string& table) {
  return std::ranges::count(tables(), table) != 0;
}

std::vector<std::string> Sql::tables() {
  auto names = column(
      "SELECT table_name FROM information_schema.tables "
      "WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'");
  std::ranges::sort(names);
  return names;
}

std::string Sql::definition(const std::string& table) {
  return text("SHOW CREATE TABLE " + backticked(table), 1);
}

std::string Sql::file_position() {
  const bool old_name = try_exec("SHOW MASTER STATUS") == 0;
  const Row status = rows(old_name ? "SHOW MASTER STATUS" : "SHOW BINARY LOG STATUS").at(0);
  return status[0].value() + ":" + status[1].value();
}

std::string Sql::gtid_position() {
  const bool mariadb = text("SELECT VERSION()").find("MariaDB") != std::string::npos;
  std::string set = text(mariadb ? "SELECT @@GLOBAL.gtid_binlog_pos" : "SELECT @@GLOBAL.gtid_executed");
  std::erase(set, '\n');
  return set;
}

std::string backticked(const std::string& identifier) {
  return enclosed(identifier, '`', false);
}

std::string literal(const std::string& text) {
  return enclosed(text, '\'', true);
}

std::string numbers(int count) {
  std::string digits = "SELECT 0 AS d";
  for (int digit = 1; digit < 10; ++digit) digits += fmt::format(" UNION ALL SELECT {}", digit);
  std::string sum = "1";
  std::string from;
  for (int64_t place = 1; place == 1 || place < count; place *= 10) {
    sum += fmt::format(" + p{0}.d * {0}", place);
    from += fmt::format("{}({}) p{}", place == 1 ? "" : ", ", digits, place);
  }
  return fmt::format("(SELECT {0} AS n FROM {1} WHERE {0} <= {2} ORDER BY n LIMIT {2}) numbers", sum, from,
                     count);
}

}  // namespace e2e
