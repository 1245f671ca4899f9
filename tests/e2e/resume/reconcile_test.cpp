// What a resume does with the rows that changed while mysync was down, and what it leaves alone.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

TEST_ON(kAllFlavors, "finished chunks are not copied again") {
  Scenario s(server);
  s.create_simple_table("t", 1000);
  kill_in_mid_copy(s, "t", 6);
  const int64_t copied = s.target.count("t");
  REQUIRE(copied > 0);
  REQUIRE(copied < 1000);

  Result run;
  SUBCASE("by resume") {
    run = resume(s);
  }
  SUBCASE("by the same sync with other tuning") {
    run = s.sync({"--json", "--threads", "3"});
  }
  REQUIRE(run == 0);
  CHECK(Json(run).table("t")["rows_copied"].number() == 1000 - copied);
  CHECK(Json(run)["status"].text() == "COMPLETED");
  CHECK(Json(run)["exact"].boolean());
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a resume reconciles tables that were finished or under way or not begun") {
  Scenario s(server);
  const Args tables = {"a", "b", "c"};
  for (const std::string& table : tables) s.create_simple_table(table, 400);
  crash_at(s, "chunk-committed", 6, stepwise({"sync", "--no-verify"}));

  for (const std::string& table : tables) {
    s.source.exec(
        format("UPDATE {0} SET note = 'while down' WHERE id % 7 = 0; DELETE FROM {0} WHERE id % 11 = 0;"
               "UPDATE {0} SET id = id + 1000 WHERE id IN (1, 2); UPDATE {0} SET id = -id WHERE id = 399;"
               "UPDATE {0} SET id = 11 WHERE id = 398; INSERT INTO {0} VALUES (0, 0, 'lowest')",
               table));
  }
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a key is written once however often it changed") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  REQUIRE(s.sync() == 0);
  for (int i = 0; i < 200; ++i) s.source.exec("UPDATE t SET v = v + 1 WHERE id IN (3, 4)");

  const Result run = resume(s);
  REQUIRE(run == 0);
  CHECK(Json(run).table("t")["changes_applied"].number() == 2);
  CHECK(Json(run).table("t")["rows_copied"].number() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a resume reads a row again where its image is partial") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  kill_in_mid_copy(s, "t", 3);
  s.source.exec(
      "UPDATE t SET note = 'full image' WHERE id <= 20; SET binlog_row_image = MINIMAL;"
      "UPDATE t SET v = -v WHERE id % 5 = 0; UPDATE t SET id = 600 WHERE id = 7; DELETE FROM t WHERE id = 8;"
      "SET binlog_row_image = FULL; UPDATE t SET note = 'full again' WHERE id = 10");
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a keyless table with equal rows is resumed without doubling any") {
  Scenario s(server);
  s.source.exec("CREATE TABLE t (a INT, b INT); INSERT INTO t SELECT NULL, n % 5 FROM " + numbers(300));
  crash_at(s, "chunk-committed", 0, stepwise({"sync", "--no-verify"}));
  s.source.exec("DELETE FROM t WHERE b = 1 LIMIT 1; INSERT INTO t VALUES (NULL, 2)");
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMysql | kMariadb, "a copy that a signal stopped goes on from where it was") {
  for (const int number : {SIGINT, SIGTERM}) {
    Scenario s(server);
    s.create_simple_table("t", 500);
    s.points.pause("chunk-claimed", 3);
    Process job = s.start_sync({"--chunk-rows", "100", "--threads", "1", "--checkpoint-interval", "10m"});
    s.points.await("chunk-claimed", job);
    const int64_t copied = s.target.count("t");
    REQUIRE(job.stop(number) == 128 + number);
    s.points.clear();

    const Result run = resume(s);
    REQUIRE(run == 0);
    CHECK(Json(run).table("t")["rows_copied"].number() <= 500 - copied);
    CHECK(s.differences() == "");
  }
}

TEST_ON(kMariadb, "resume without a state starts a copy only with auto_initial_snapshot") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  check_refusal(resume(s), {"auto_initial_snapshot"});
  CHECK(s.target.tables().empty());
  CHECK(files_in(s.state_dir, ".toml").empty());

  write_file(s.home / "mysync.toml", "[replication]\nauto_initial_snapshot = true\n");
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "resume takes the job's definition from the state file") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  s.create_simple_table("unwanted", 5);
  crash_at(s, "chunk-committed", 1,
           stepwise({"sync", "--no-verify", "--table", "t", "--where", "id > 50", "--rename", "t=moved"}));
  s.env["MYSYNC_SOURCE"] = "";
  s.env["MYSYNC_TARGET"] = "";
  REQUIRE(resume(s) == 0);
  CHECK(s.target.tables() == Args{"moved"});
  CHECK(differences(dump(s.source, "t", "id > 50"), dump(s.target, "moved")) == "");
}

TEST_ON(kMariadb, "resume needs the job's name only when there are several") {
  Scenario s(server);
  for (const char* table : {"a", "b"}) {
    s.create_simple_table(table, 20);
    REQUIRE(s.sync({"--table", table, "--job", format("job_{}", table)}) == 0);
    change_three_rows(s.source, table);
  }
  check_refusal(resume(s), {"job_a", "job_b"});
  CHECK(resume(s, {"job_c"}) == 2);

  REQUIRE(resume(s, {"job_b"}) == 0);
  CHECK(s.differences("b") == "");
  CHECK(s.differences("a") != "");
}

TEST_ON(kMariadb, "a job's name cannot be used again for another choice of rows") {
  Scenario s(server);
  s.create_simple_table("t", 20);
  REQUIRE(s.sync({"--job", "move", "--where", "id <= 10"}) == 0);
  check_refusal(s.sync({"--job", "move", "--where", "id <= 15"}), {"move"});
  CHECK(s.target.count("t") == 10);
}

}  // namespace
}  // namespace e2e
