#include "support/workload.h"

#include <fmt/core.h>

#include <algorithm>

namespace e2e {
namespace {

bool is_conflict(const SqlError& error) {
  constexpr unsigned kConflicts[] = {1020, 1062, 1205, 1213, 1451, 1452, 1761};
  return std::ranges::count(kConflicts, error.code) != 0;
}

// Half of the key space is free, so that inserts and changes of key often succeed. `key` gives SQL literals.
Workload::Step churn_by(const std::string& table, const std::string& column, int rows,
                        const std::function<std::string(Random&)>& key) {
  return [=, name = backticked(table)](Sql& sql, Random& random) {
    static constexpr const char* kWrites[] = {
        "INSERT INTO {t} VALUES ({a}, {u}, 0, 'new')",
        "REPLACE INTO {t} VALUES ({a}, {u}, 1, 'replaced')",
        "DELETE FROM {t} WHERE {k} = {a}",
        "UPDATE {t} SET v = v + 1, note = 'note {u}' WHERE {k} = {a}",
        "UPDATE {t} SET v = v + 1 WHERE {k} >= {a} ORDER BY {k} LIMIT 5",
        "UPDATE {t} SET {k} = {b} WHERE {k} = {a}",
        "UPDATE {t} SET {k} = {a} WHERE {k} = {a}",
        "UPDATE {t} SET u = {u} WHERE {k} = {a}",
        "UPDATE {t} SET u = NULL WHERE u = {u}; UPDATE {t} SET u = {u} WHERE {k} = {a}",
        "BEGIN; DELETE FROM {t} WHERE {k} = {a}; INSERT INTO {t} VALUES ({a}, {u}, 2, 'again'); COMMIT",
        "BEGIN; SET @a = (SELECT u FROM {t} WHERE {k} = {a}), @b = (SELECT u FROM {t} WHERE {k} = {b});"
        "UPDATE {t} SET u = NULL WHERE {k} = {a}; UPDATE {t} SET u = @a WHERE {k} = {b};"
        "UPDATE {t} SET u = @b WHERE {k} = {a}; COMMIT",
    };
    const char* write = kWrites[random.between(0, std::ssize(kWrites) - 1)];
    const std::string a = key(random);
    const std::string b = key(random);
    const int u = random.between(1, 2 * rows);
    sql.exec(fmt::format(fmt::runtime(write), fmt::arg("t", name), fmt::arg("k", column), fmt::arg("a", a),
                         fmt::arg("b", b), fmt::arg("u", u)));
  };
}

}  // namespace

Workload::Workload(Sql sql, uint64_t seed, Step step, Duration pause)
    : thread_([this, sql = std::move(sql), seed, step = std::move(step),
               pause](const std::stop_token& stop) mutable {
        try {
          for (Random random(seed); !stop.stop_requested(); std::this_thread::sleep_for(pause)) {
            try {
              step(sql, random);
              ++steps_;
            } catch (const SqlError& error) {
              if (!is_conflict(error)) throw;
              sql.exec("ROLLBACK");
            }
          }
        } catch (const std::exception&) {
          error_ = std::current_exception();
          failed_ = true;
        }
      }) {}

void Workload::advance(int count) {
  const int64_t goal = steps_ + count;
  wait_until("the workload has written", [&] { return failed_ || steps_ >= goal; });
  if (failed_) stop();
}

void Workload::stop() {
  thread_.request_stop();
  if (thread_.joinable()) thread_.join();
  if (error_) std::rethrow_exception(error_);
}

void create_churn_table(Sql& sql, const std::string& table, int rows) {
  sql.exec(
      fmt::format("CREATE TABLE {0} (id INT PRIMARY KEY, u INT UNIQUE, v INT, note VARCHAR(40), KEY (v));"
                  "INSERT INTO {0} SELECT 2 * n, 2 * n, n % 10, CONCAT('row ', n) FROM {1}",
                  backticked(table), numbers(rows)));
}

Workload::Step churn(const std::string& table, int rows) {
  return churn_by(table, "id", rows,
                  [rows](Random& random) { return std::to_string(random.between(1, 2 * rows + 10)); });
}

void create_collated_table(Sql& sql, const std::string& table, int rows) {
  sql.exec(fmt::format(
      "CREATE TABLE {0} (name VARCHAR(20) COLLATE utf8mb4_general_ci PRIMARY KEY, u INT UNIQUE, v INT,"
      "  note VARCHAR(40), KEY (v));"
      "INSERT INTO {0} SELECT CONCAT(CHAR(IF(n % 3, 97, 65) + 2 * n % 26 USING utf8mb4), 2 * n), 2 * n, n % "
      "10,"
      "  CONCAT('row ', n) FROM {1}",
      backticked(table), numbers(rows)));
}

Workload::Step collated_churn(const std::string& table, int rows) {
  return churn_by(table, "name", rows, [rows](Random& random) {
    const int n = random.between(1, 2 * rows);
    const char first = random.between(0, 1) == 0 ? 'a' : 'A';
    return fmt::format("'{}{}'", static_cast<char>(first + n % 26), n);
  });
}

void create_accounts(Sql& sql, int rows) {
  for (const char* table : {"checking", "savings"}) {
    sql.exec(
        fmt::format("CREATE TABLE {0} (id INT PRIMARY KEY, balance BIGINT NOT NULL); INSERT INTO {0} SELECT "
                    "n, 1000 FROM {1}",
                    table, numbers(rows)));
  }
}

Workload::Step transfers(int rows) {
  return [rows](Sql& sql, Random& random) {
    const int amount = random.between(-100, 100);
    const int from = random.between(1, rows);
    const int to = random.between(1, rows);
    sql.exec(
        fmt::format("BEGIN; UPDATE checking SET balance = balance - ({0}) WHERE id = {1};"
                    "UPDATE savings SET balance = balance + ({0}) WHERE id = {2}; COMMIT",
                    amount, from, to));
  };
}

int64_t total_balance(Sql& sql) {
  return sql.number("SELECT (SELECT SUM(balance) FROM checking) + (SELECT SUM(balance) FROM savings)");
}

}  // namespace e2e
