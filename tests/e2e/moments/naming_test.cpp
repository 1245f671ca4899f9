// --table patterns, --exclude and --rename choose and name the same tables in every mode.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

Args chosen(const Args& args) {
  return args + Args{"--table", "log_*", "--exclude", "*_tmp", "--rename", "log_a=archive"};
}

void create_tables(Scenario& s) {
  // An underscore in a pattern stands for itself, so `logs` is not chosen.
  for (const char* table : {"log_a", "log_b", "log_tmp", "logs", "archive"})
    s.create_simple_table(table, 300);
  s.source.exec("UPDATE archive SET note = 'not the renamed table'");
}

void change_tables(Scenario& s) {
  for (const char* table : {"log_a", "log_b", "log_tmp", "logs"}) change_three_rows(s.source, table, 1);
  change_three_rows(s.source, "archive", 2);
}

std::string wrong_rows(Scenario& s) {
  return differences(dump(s.source, "log_a"), dump(s.target, "archive")) + s.differences("log_b");
}

TEST_ON(kMysql | kMariadb, "patterns and --exclude and --rename hold in every mode and through a kill") {
  Scenario s(server);
  create_tables(s);
  Args mode;
  SUBCASE("a plain sync") {}
  SUBCASE("a snapshot") {
    mode = {"--snapshot"};
  }
  SUBCASE("a slice") {
    mode = {"--where", "id > 0"};
  }
  crash_at(s, "chunk-committed", 1, stepwise(chosen(Args{"sync"} + mode)));
  change_tables(s);
  REQUIRE(resume(s) == 0);
  CHECK(s.target.tables() == Args{"archive", "log_b"});
  CHECK(wrong_rows(s) == "");

  CHECK(s.run(chosen({"checksum"})) == 0);
  s.target.exec("DELETE FROM archive WHERE id = 5");
  CHECK(s.run(chosen({"checksum"})) == 1);
  CHECK(s.run(chosen({"checksum", "--repair"})) == 0);
  CHECK(wrong_rows(s) == "");
}

TEST_ON(kMysql | kMariadb, "patterns and --exclude and --rename hold for --as-of") {
  Scenario s(server);
  create_tables(s);
  const Dump then = dump(s.source, "log_a");
  const std::string position = s.source.gtid_position();
  change_tables(s);
  REQUIRE(s.sync(chosen({"--as-of", position})) == 0);
  CHECK(s.target.tables() == Args{"archive", "log_b"});
  for (const char* table : {"archive", "log_b"}) CHECK(differences(then, dump(s.target, table)) == "");
}

TEST_ON(kMysql | kMariadb, "a follower applies the patterns to new tables and the new name to DDL") {
  Scenario s(server);
  create_tables(s);
  Process follower = s.start_sync(chosen({"--follow", "--on-ddl", "recopy"}));
  wait_until_following(s, follower);
  change_tables(s);
  s.source.exec("ALTER TABLE log_tmp DROP v; DROP TABLE archive; ALTER TABLE log_a ADD extra INT");
  for (const char* table : {"log_c_tmp", "unrelated", "log_c"}) s.create_simple_table(table, 5);
  follower.wait_until("it has the new table", [&] { return s.differences("log_c").empty(); });
  wait_until_following(s, follower);
  REQUIRE(follower.stop() == 0);
  CHECK(s.target.tables() == Args{"archive", "log_b", "log_c"});
  CHECK(wrong_rows(s) == "");
}

TEST_ON(kAllFlavors, "a table is followed into its own database under another name") {
  Scenario s(server);
  s.env["MYSYNC_TARGET"] = server.uri(s.source_db);
  s.create_simple_table("authors", 50);
  s.source.exec(
      "CREATE TABLE t (id INT PRIMARY KEY, v INT, note TEXT, author INT,"
      "  CONSTRAINT written_by FOREIGN KEY (author) REFERENCES authors (id), CONSTRAINT has_id CHECK (id > "
      "0));"
      "INSERT INTO t SELECT *, id FROM authors");
  Process follower = s.start_sync({"--table", "t", "--rename", "t=twin", "--follow"});
  wait_until_following(s, follower);
  change_three_rows(s.source, "t");
  follower.wait_until("the twin is equal",
                      [&] { return differences(dump(s.source, "t"), dump(s.source, "twin")).empty(); });
  CHECK(follower.stop() == 0);
}

TEST_ON(kMariadb, "two tables can swap names") {
  Scenario s(server);
  s.create_simple_table("a", 20);
  s.create_simple_table("b", 30);
  REQUIRE(s.sync({"--rename", "a=b", "--rename", "b=a"}) == 0);
  change_three_rows(s.source, "a");
  REQUIRE(resume(s) == 0);
  CHECK(differences(dump(s.source, "a"), dump(s.target, "b")) == "");
  CHECK(differences(dump(s.source, "b"), dump(s.target, "a")) == "");
}

TEST_ON(kMariadb, "a choice of names that cannot be meant is refused") {
  Scenario s(server);
  s.create_simple_table("alpha", 5);
  s.create_simple_table("beta", 5);
  check_sync_refused(s, {"--table", "alpha", "--table", "z*"}, {"z*"});
  check_sync_refused(s, {"--exclude", "gamma"}, {"gamma"});
  check_sync_refused(s, {"--exclude", "*"}, {"table"});
  check_sync_refused(s, {"--rename", "gamma=delta"}, {"gamma"});
  check_sync_refused(s, {"--rename", "alpha"}, {"--rename"});
  check_sync_refused(s, {"--rename", "alpha=beta"}, {"beta"});

  // Within one database, that would write to a table which the job also reads.
  check_sync_refused(
      s, {"--target", server.uri(s.source_db), "--overwrite", "--rename", "alpha=beta", "--rename", "beta=c"},
      {"beta"});
  CHECK(s.source.tables() == Args{"alpha", "beta"});
}

}  // namespace
}  // namespace e2e
