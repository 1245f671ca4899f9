// --as-of P gives the tables exactly as they stood at P.
#include "support/e2e.h"
#include "support/interrupt.h"

namespace e2e {
namespace {

// The source's tables as the tests' own dump finds them now, and the position that names this moment.
class Moment {
 public:
  explicit Moment(Sql& source) : gtids(source.gtid_position()), offset(source.file_position()) {
    for (const std::string& table : source.tables()) dumps_[table] = dump(source, table);
  }

  std::string differences(Sql& target) const {
    std::string all;
    for (const auto& [table, rows] : dumps_) all += e2e::differences(rows, dump(target, table));
    return all;
  }

  const std::string gtids;
  const std::string offset;

 private:
  std::map<std::string, Dump> dumps_;
};

TEST_ON(kAllFlavors, "--as-of a position undoes every kind of later change") {
  Scenario s(server);
  create_churn_table(s.source, "t", 100);
  const Moment then(s.source);
  s.source.exec(
      "UPDATE t SET v = -1; UPDATE t SET v = -2 WHERE id < 50; DELETE FROM t WHERE id IN (2, 4, 200);"
      "INSERT INTO t VALUES (3, 2, 0, 'new, with a freed value'), (4, 5, 0, 'again'), (7, 7, 0, 'brief');"
      "DELETE FROM t WHERE id = 7; UPDATE t SET id = 999 WHERE id = 6; UPDATE t SET id = 6 WHERE id = 8;"
      "FLUSH BINARY LOGS; UPDATE t SET u = 0 WHERE id = 10; UPDATE t SET u = 10 WHERE id = 12");
  std::string position;
  SUBCASE("a GTID set") {
    position = then.gtids;
  }
  SUBCASE("a file and offset") {
    position = then.offset;
  }

  const Result run = s.sync({"--as-of", position, "--chunk-rows", "30", "--json"});
  REQUIRE(run == 0);
  CHECK(Json(run)["exact"].boolean());
  CHECK((Json(run)["position"].text() == then.gtids || Json(run)["position"].text() == position));
  CHECK(then.differences(s.target) == "");
  CHECK(s.target.column("SHOW KEYS FROM t", 2) == s.source.column("SHOW KEYS FROM t", 2));

  change_three_rows(s.source, "t", 2);
  REQUIRE(resume(s) == 0);
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kAllFlavors, "--as-of now stays the first run's moment through kills at each step") {
  Scenario s(server);
  create_churn_table(s.source, "t", 400);
  const Moment then(s.source);
  const Args command = stepwise({"sync", "--as-of", "now"});
  crash_at(s, "state-recorded", 0, command);
  Workload writes(s.connect_source(), 1, churn("t", 400));
  for (const std::string& point :
       Args{"chunk-committed", "before-rewind", "rewind-block-applied", "before-indexes"}) {
    CAPTURE(point);
    writes.advance(30);
    crash_at(s, point, 0, command);
  }
  REQUIRE(resume(s) == 0);
  writes.stop();
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kAllFlavors, "--as-of equals a dump taken at P after random writes and random kills") {
  Scenario s(server);
  Random random(server.flavor);
  create_churn_table(s.source, "numbered", 500);
  create_collated_table(s.source, "named", 500);
  const Moment then(s.source);
  Workload numbered(s.connect_source(), 1, churn("numbered", 500), 2ms);
  Workload named(s.connect_source(), 2, collated_churn("named", 500), 2ms);
  named.advance(50);

  const Args command = {"--as-of", then.gtids, "--chunk-rows", "40", "--checkpoint-interval", "5ms"};
  int kills = 0;
  for (bool ended = false; !ended && kills < 8;) {
    Process job = s.start_sync(command + Args{"--max-rate", "2000"});
    std::this_thread::sleep_for(Duration(random.between(20, 200)));
    const Result run = job.stop(SIGKILL);
    ended = run == 0;
    if (!ended) REQUIRE(run == kKilled);
    if (!ended) ++kills;
  }
  CHECK(kills > 1);
  REQUIRE(s.sync(command) == 0);
  numbered.stop();
  named.stop();
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kAllFlavors, "--as-of takes no lock and holds no transaction between chunks") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  const Moment then(s.source);
  // No lock on the table can be had while this write is open.
  s.source.exec("BEGIN; UPDATE t SET v = 0 WHERE id = 450");
  s.points.pause("chunk-committed", 1);
  Process job = s.start_sync(stepwise({"--as-of", "now"}));
  s.points.await("chunk-committed", job);
  // Nor can this one, while a transaction that read the table is open.
  s.source.exec("COMMIT; SET lock_wait_timeout = 5; LOCK TABLES t WRITE; UPDATE t SET v = -v; UNLOCK TABLES");
  s.points.clear();
  REQUIRE(job.wait() == 0);
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kMysql | kMariadb,
        "--as-of undoes more change than fits in memory and survives a kill between blocks") {
  Scenario s(server);
  s.source.exec(
      "CREATE TABLE t (id INT PRIMARY KEY, body TEXT); INSERT INTO t SELECT n, REPEAT('a', 2000) FROM " +
      numbers(1000));
  const Moment then(s.source);
  // Each row's first change and its later ones fall in different blocks.
  s.source.exec(
      "UPDATE t SET body = REPEAT('b', 2000); DELETE FROM t WHERE id % 3 = 0;"
      "UPDATE t SET id = id + 5000 WHERE id % 3 = 1; UPDATE t SET body = 'c'");
  crash_at(s, "rewind-block-applied", 2, {"sync", "--as-of", then.gtids, "--max-memory", "1MiB"});
  REQUIRE(resume(s, {"--max-memory", "1MiB"}) == 0);
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kAllFlavors, "--as-of a time gets a table back from before a bad UPDATE into the same database") {
  Scenario s(server);
  s.create_simple_table("articles", 100);
  const Dump then = dump(s.source, "articles");
  const int64_t second = s.source.number("SELECT UNIX_TIMESTAMP() + 1");
  wait_until("the next second", [&] { return s.source.number("SELECT UNIX_TIMESTAMP()") >= second; });
  s.source.exec("UPDATE articles SET note = 'oops'");
  const auto clock_at = [&](int minutes_east) {
    return s.source.text(format("SELECT FROM_UNIXTIME({})", second + int64_t{60} * minutes_east));
  };
  s.env["MYSYNC_TARGET"] = server.uri(s.source_db);
  s.env["TZ"] = "<+0530>-5:30";
  const auto restore = [&](const std::string& time, const std::string& name) {
    Result run = s.sync({"--table", "articles", "--as-of", time, "--rename", "articles=" + name});
    REQUIRE(run == 0);
    CHECK(differences(then, dump(s.source, name)) == "");
    return run;
  };

  restore(clock_at(0) + "Z", "by_utc");
  restore(clock_at(-180) + "-03:00", "by_zone");
  CHECK(restore(clock_at(330), "by_local_time").err == Containing("+0530"));
  CHECK(s.source.count("articles", "note = 'oops'") == 100);
}

TEST_ON(kMysql | kMariadb, "--as-of takes the position that a sync printed and can overwrite with it") {
  Scenario s(server);
  create_churn_table(s.source, "t", 100);
  const Moment then(s.source);
  const Result first = s.sync({"--json"});
  REQUIRE(first == 0);
  Workload writes(s.connect_source(), 1, churn("t", 100));
  writes.advance(100);
  REQUIRE(s.sync() == 0);

  REQUIRE(s.sync({"--as-of", Json(first)["position"].text(), "--overwrite", "--job", "back"}) == 0);
  writes.stop();
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kMysql | kNeeds9, "--as-of undoes cascades where the server logs them") {
  Scenario s(server);
  s.create_simple_table("parent", 10);
  s.source.exec(
      "CREATE TABLE child (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES parent (id) ON DELETE CASCADE);"
      "INSERT INTO child SELECT id FROM parent");
  const Moment then(s.source);
  s.source.exec("DELETE FROM parent WHERE id < 5");
  REQUIRE(s.sync({"--as-of", then.gtids}) == 0);
  CHECK(then.differences(s.target) == "");
}

TEST_ON(kMysql57 | kMariadb, "--as-of is not put off by what happened to other tables") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  s.source.exec("CREATE TABLE keyless (a INT); INSERT INTO keyless VALUES (1), (1)");
  const Moment then(s.source);
  s.create_simple_table("other", 50);
  change_three_rows(s.source, "t");
  s.source.exec(
      "SET binlog_row_image = MINIMAL; UPDATE other SET v = 0; ALTER TABLE other DROP v; DROP TABLE other");
  REQUIRE(s.sync({"--as-of", then.gtids}) == 0);
  CHECK(then.differences(s.target) == "");
}

}  // namespace
}  // namespace e2e
