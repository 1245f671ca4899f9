// The tests' own database client. It shares no code with mysync, so that a fault there cannot hide itself.
// A connection belongs to one thread at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace e2e {

using Row = std::vector<std::optional<std::string>>;

struct SqlError : std::runtime_error {
  SqlError(unsigned number, const std::string& message) : std::runtime_error(message), code(number) {}
  unsigned code;
};

// A root session on 127.0.0.1 in utf8mb4 and UTC, with a strict sql_mode whatever the server's is.
// Every method takes several statements separated by semicolons, and throws SqlError.
class Sql {
 public:
  explicit Sql(int port, const std::string& database = "");
  Sql(Sql&&) noexcept;
  Sql& operator=(Sql&&) noexcept;
  ~Sql();

  void exec(const std::string& sql) { rows(sql); }
  // Returns the server's error number instead of throwing; 0 is success.
  unsigned try_exec(const std::string& sql);

  // These read the last result set.
  std::vector<Row> rows(const std::string& sql);
  std::vector<std::string> column(const std::string& sql, size_t index = 0);  // NULL reads as "NULL"
  std::string text(const std::string& sql, size_t index = 0);                 // of the first row
  int64_t number(const std::string& sql, size_t index = 0);

  int64_t count(const std::string& table, const std::string& where = "TRUE");
  bool has_table(const std::string& table);
  std::vector<std::string> tables();  // base tables, sorted
  std::string definition(const std::string& table);

  // The end of the binlog, as `file:offset`, and as the executed GTID set.
  std::string file_position();
  std::string gtid_position();

 private:
  struct Handle;
  std::unique_ptr<Handle> handle_;
};

std::string backticked(const std::string& identifier);
std::string literal(const std::string& text);

// A derived table, `numbers`, whose column `n` runs from 1 to `count`. It works on every server:
//   "INSERT INTO t SELECT n, n * 2 FROM " + numbers(1000)
std::string numbers(int count);

}  // namespace e2e
