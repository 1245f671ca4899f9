// Seeded writes in the background. A Workload is driven from the test's thread, and writes from its own.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <random>
#include <thread>

#include "support/sql.h"
#include "support/wait.h"

namespace e2e {

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}
  // Both ends included.
  int between(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }

 private:
  std::mt19937_64 engine_;
};

class Workload {
 public:
  using Step = std::function<void(Sql&, Random&)>;

  // Repeats `step` on `sql`, `pause` apart, until stopped. A step that meets a duplicate key, a foreign key,
  // a deadlock or a lock timeout is rolled back; any other error ends the writes, and stop() throws it.
  Workload(Sql sql, uint64_t seed, Step step, Duration pause = 1ms);

  int64_t steps() const { return steps_; }  // that succeeded
  // Returns once `count` more steps have succeeded.
  void advance(int count);
  void stop();

 private:
  std::atomic<int64_t> steps_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr error_;
  std::jthread thread_;
};

// Creates (id INT PRIMARY KEY, u INT UNIQUE, v INT, note VARCHAR(40), KEY (v)) with `rows` rows.
void create_churn_table(Sql& sql, const std::string& table, int rows);
// Inserts, updates and deletes; changes keys; moves and swaps unique values between rows.
Workload::Step churn(const std::string& table, int rows);

// The same, for a table whose key `name` is text without case, with keys that change only their case.
void create_collated_table(Sql& sql, const std::string& table, int rows);
Workload::Step collated_churn(const std::string& table, int rows);

// Creates `checking` and `savings` (id INT PRIMARY KEY, balance BIGINT), each with `rows` rows.
void create_accounts(Sql& sql, int rows);
// Moves money between the two tables in one transaction, so total_balance() never changes.
Workload::Step transfers(int rows);
int64_t total_balance(Sql& sql);

}  // namespace e2e
