// `mysync sync` as a user meets it: what it copies, what it prints, and how it stops.
#include "support/e2e.h"
#include "support/held_sync.h"

namespace e2e {

TEST_ON(kAllFlavors, "sync copies a table and prints its line with the position") {
  Scenario s(server, sibling_of(server));
  s.create_simple_table("articles", 2500);
  s.create_simple_table("other", 1);
  const std::string position = s.source.gtid_position();
  const Result run = s.run({"sync", "--table", "articles"});
  REQUIRE(run == 0);
  CHECK(run.out.starts_with("table=articles status=COMPLETED rows=2500 time="));
  CHECK(run.out == Containing(" gtid=" + position + " replication="));
  CHECK(s.target.tables() == Args{"articles"});
  CHECK(s.differences("articles") == "");
  CHECK_MESSAGE(s.source.gtid_position() == position, "nothing is written to the source");
}

TEST_ON(kMysql | kMariadb, "sync takes several tables or all") {
  Scenario s(server);
  for (const char* table : {"a", "b", "c"}) s.create_simple_table(table, 10);
  Args args;
  Args expected{"a", "b", "c"};
  SUBCASE("all") {}
  SUBCASE("several") {
    args = {"--table", "a", "--table", "c"};
    expected = {"a", "c"};
  }
  REQUIRE(s.sync(args) == 0);
  CHECK(s.target.tables() == expected);
  for (const std::string& table : expected) CHECK(s.differences(table) == "");
}

TEST_ON(kAllFlavors, "a second sync applies only what changed and writes each key once") {
  Scenario s(server);
  s.create_simple_table("t", 100);
  const Result first = s.sync({"--json"});
  REQUIRE(first == 0);
  CHECK(Json(first)["status"].text() == "COMPLETED");
  CHECK(Json(first).table("t")["rows_copied"].number() == 100);

  for (int i = 0; i < 100; ++i) s.source.exec("UPDATE t SET v = v + 1 WHERE id = 1");
  s.source.exec(
      "DELETE FROM t WHERE id = 2; INSERT INTO t (id) VALUES (101); BEGIN; DELETE FROM t; ROLLBACK");
  const Result second = s.sync({"--json", "--threads", "1"});
  REQUIRE(second == 0);
  const Json report(second);
  CHECK(report["job"].text() == Json(first)["job"].text());
  CHECK(report["exact"].boolean());
  CHECK(report.table("t")["status"].text() == "COMPLETED");
  CHECK(report.table("t")["rows_copied"].number() == 0);
  CHECK(report.table("t")["changes_applied"].number() == 3);
  CHECK(s.differences() == "");

  CHECK(Json(s.sync({"--json"})).table("t")["changes_applied"].number() == 0);
}

TEST_ON(kAllFlavors, "the target's database is created under the source's name and collation") {
  Scenario s(server, sibling_of(server));
  s.source.exec("ALTER DATABASE CHARACTER SET latin1 COLLATE latin1_german2_ci");
  s.create_simple_table("t", 10);
  s.env["MYSYNC_TARGET"] = s.target_server.uri("");
  REQUIRE(s.sync() == 0);
  Sql made = s.target_server.connect(s.source_db);
  CHECK(made.text("SELECT @@collation_database") == "latin1_german2_ci");
  CHECK(differences(dump(s.source, "t"), dump(made, "t")) == "");
  made.exec("DROP DATABASE " + s.source_db);
}

TEST_ON(kMariadb, "connections come from a flag or else the environment or else mysync.toml") {
  Scenario s(server);
  const Account account(server, {"ALL ON *.*"});
  s.create_simple_table("t", 10);
  const std::string right = server.uri(s.source_db, account.user);
  const std::string wrong = server.uri("no_such_database", account.user);
  std::string in_file = wrong;
  Args args;
  SUBCASE("the file") {
    in_file = right;
    s.env.erase("MYSYNC_SOURCE");
  }
  SUBCASE("the environment") {
    s.env["MYSYNC_SOURCE"] = right;
  }
  SUBCASE("the flag") {
    s.env["MYSYNC_SOURCE"] = wrong;
    args = {"--source", right};
  }
  s.env["MYSYNC_SOURCE_PASSWORD"] = account.password;
  s.env.erase("MYSYNC_TARGET");
  write_file(s.home / "mysync.toml",
             format("[source]\nuri = '{}'\n[target]\nuri = '{}'\n", in_file, server.uri(s.target_db)));
  REQUIRE(s.sync(args) == 0);
  CHECK(s.differences() == "");
  CHECK(read_file(s.state_file()) != Containing(account.password));
}

TEST_ON(kMysql | kMariadb, "one table is spread over the workers in chunks of at most --chunk-rows") {
  Scenario s(server);
  s.create_simple_table("t", 200);
  HeldSync sync(s, "chunk-read", 0, {"--threads", "2"});
  sync.process().wait_until("the other worker has copied the rest",
                            [&] { return s.target.count("t") >= 200 - HeldSync::kChunkRows; });
  CHECK(s.target.count("t") < 200);
  REQUIRE(sync.finish() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMysql | kMariadb, "the copier writes with prepared statements of many rows") {
  Scenario s(server);
  s.create_simple_table("t", 5000);
  const auto executed = [&] { return s.target.number("SHOW GLOBAL STATUS LIKE 'Com_stmt_execute'", 1); };
  const int64_t before = executed();
  REQUIRE(s.sync() == 0);
  CHECK(executed() > before);
  CHECK(executed() < before + 500);
}

TEST_ON(kAllFlavors, "a signal stops a copy cleanly and the next sync finishes it") {
  for (const int signal : {SIGINT, SIGTERM}) {
    Scenario s(server);
    s.create_simple_table("t", 100);
    HeldSync sync(s, "chunk-written", 5);
    CHECK(sync.process().stop(signal) == 128 + signal);
    s.points.clear();
    s.source.exec("UPDATE t SET v = -v");
    const Result again = s.sync({"--json"});
    REQUIRE(again == 0);
    CHECK(Json(again).table("t")["rows_copied"].number() < 100);
    CHECK(s.differences() == "");
  }
}

TEST_ON(kAllFlavors, "a signal stops sync in a query that would never end") {
  Scenario s(server);
  s.create_simple_table("t", 100);
  HeldSync sync(s, "chunk-committed", 1);
  Sql* blocker = &s.source;
  SUBCASE("on the source") {}
  SUBCASE("on the target") {
    blocker = &s.target;
  }
  blocker->exec("LOCK TABLES t WRITE");
  sync.release();
  sync.process().wait_until("its query waits for the lock", [&] {
    return blocker->number(
               "SELECT COUNT(*) FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'") >
           0;
  });
  CHECK(sync.process().stop() == 143);
  blocker->exec("UNLOCK TABLES");
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

}  // namespace e2e
