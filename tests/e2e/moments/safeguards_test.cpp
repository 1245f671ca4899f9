// A slice or a past moment that could come out wrong is refused, and one that is finished is kept.
#include "support/e2e.h"
#include "support/stories.h"

namespace e2e {

TEST_ON(kMariadb, "a condition that reads the clock with UNIX_TIMESTAMP() is refused") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  check_sync_refused(s, {"--where", "v < UNIX_TIMESTAMP() - 86400"}, {"--where uses UNIX_TIMESTAMP"});
  check_sync_refused(s, {"--where", "v < unix_timestamp ( )"}, {"--where uses unix_timestamp"});

  // With an argument it does not read the clock.
  REQUIRE(s.sync({"--where", "v < UNIX_TIMESTAMP('1970-01-01 00:00:05')"}) == 0);
  CHECK(differences(dump(s.source, "t", "v < 5"), dump(s.target, "t")) == "");
}

TEST_ON(kMariadb, "--as-of refuses a table with a unique key when its key's collation changes") {
  Scenario s(server);
  s.source.exec(
      "CREATE TABLE t (name VARCHAR(10) COLLATE utf8mb4_bin PRIMARY KEY, u INT UNIQUE);"
      "INSERT INTO t VALUES ('a', 1), ('b', 2)");
  s.target.exec("CREATE TABLE t (name VARCHAR(10) COLLATE utf8mb4_general_ci PRIMARY KEY, u INT UNIQUE)");
  const Dump past = dump(s.source, "t");
  const Args options = {"--as-of", s.source.gtid_position(), "--map-collation",
                        "utf8mb4_bin=utf8mb4_general_ci"};
  s.source.exec("UPDATE t SET u = 3 WHERE name = 'a'; UPDATE t SET u = 1 WHERE name = 'b'");
  check_sync_refused(s, options, {"--as-of", "'t'", "collation"});
  CHECK(s.target.count("t") == 0);

  // Without the unique key, no undone row can displace another.
  s.target.exec("ALTER TABLE t DROP KEY u");
  REQUIRE(s.sync(options) == 0);
  CHECK(differences(past, dump(s.target, "t")) == "");
}

TEST_ON(kMariadb, "cancel --discard keeps a finished --as-of table after a resume has failed") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  const Dump past = dump(s.source, "t");
  REQUIRE(s.sync({"--as-of", "now", "--rename", "t=past", "--job", "recovery"}) == 0);
  s.source.exec("DELETE FROM t");

  s.env["MYSYNC_SOURCE_PASSWORD"] = "wrong";
  check_refusal(s.run({"resume", "recovery"}), {"denied"});
  s.env.erase("MYSYNC_SOURCE_PASSWORD");

  REQUIRE(s.run({"cancel", "recovery", "--discard"}) == 0);
  REQUIRE(s.target.has_table("past"));
  CHECK(differences(past, dump(s.target, "past")) == "");
}

}  // namespace e2e
