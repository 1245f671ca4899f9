// --where moves a slice, such as one tenant, into a table that others are using.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

constexpr const char* kSlice = "tenant = 7";
constexpr const char* kOutside = "NOT tenant <=> 7";

// On the source, tenants 7 and 8 share the ids 1 to 600. The target is a shard where tenant 9, and rows of no
// tenant, lie between those of tenant 7: some have the ids and the codes of the source's tenant 8.
class Shard : public Scenario {
 public:
  explicit Shard(const Server& server) : Scenario(server) {
    const char* table =
        "CREATE TABLE t (id INT PRIMARY KEY, tenant INT, code INT, v INT, UNIQUE by_code (code));";
    source.exec(format("{} INSERT INTO t SELECT n, 7 + n % 2, n, 0 FROM {}", table, numbers(600)));
    target.exec(format("{} INSERT INTO t SELECT 4 * n - 3, IF(n % 5, 9, NULL), 4 * n - 3, 9 FROM {}", table,
                       numbers(200)));
    others_ = dump(target, "t");
  }

  static Args slice(const Args& args = {}) { return args + Args{"--where", kSlice}; }

  std::string harm_to_others() { return e2e::differences(others_, dump(target, "t", kOutside)); }

  void check_merged() {
    CHECK(differences("t", kSlice) == "");
    CHECK(harm_to_others() == "");
  }

  void await_merged(Process& follower) {
    follower.wait_until("the slice is equal", [&] { return differences("t", kSlice).empty(); });
    CHECK(harm_to_others() == "");
  }

 private:
  Dump others_;
};

// Rows with even ids and codes, which the shard does not use, move in and out of the slice. Tenant 8 also
// writes to the ids that the shard does use.
void tenant_writes(Sql& sql, Random& random) {
  const int id = 2 * random.between(1, 350);
  const int other = 2 * random.between(1, 350);
  const Args writes = {
      format("UPDATE t SET tenant = 15 - tenant WHERE id = {}", id),
      format("UPDATE t SET v = v + 1 WHERE id BETWEEN {0} AND {0} + 3", id),
      format("DELETE FROM t WHERE id IN ({0}, {0} + 1)", id),
      format("REPLACE INTO t VALUES ({0}, 7, {1}, 1), ({0} + 1, 8, {0} + 1, 1)", id, other),
      format("UPDATE t SET id = {} WHERE id = {}", other, id),
      format("UPDATE t SET code = NULL WHERE code = {0}; UPDATE t SET code = {0} WHERE id = {1}", other, id),
  };
  sql.exec(writes[random.between(0, static_cast<int>(writes.size()) - 1)]);
}

TEST_ON(kAllFlavors, "rows move into and out of the slice as the stream is followed") {
  Shard s(server);
  Process follower = s.start_sync(stepwise(Shard::slice({"--follow"})));
  wait_until_following(s, follower);
  s.check_merged();
  for (const std::string& writes : Args{
           "UPDATE t SET tenant = 7 WHERE id = 3",
           "UPDATE t SET tenant = 8 WHERE id = 2; UPDATE t SET tenant = NULL WHERE id = 4",
           "INSERT INTO t VALUES (1000, 7, 1000, 0), (1002, 8, 1002, 0), (1004, NULL, 1004, 0)",
           // On the target these ids are another tenant's.
           "DELETE FROM t WHERE id IN (1, 6); UPDATE t SET v = 1 WHERE id IN (5, 8)",
           "BEGIN; UPDATE t SET tenant = 7 WHERE id = 9; UPDATE t SET id = 2000, code = 2000 WHERE id = 9; "
           "COMMIT",
           "TRUNCATE t; INSERT INTO t VALUES (2, 7, 2, 2)",
       }) {
    CAPTURE(writes);
    s.source.exec(writes);
    s.await_merged(follower);
  }
}

TEST_ON(kAllFlavors, "a tenant merge under writes and kills leaves the other tenants byte for byte") {
  Shard s(server);
  Workload writes(s.connect_source(), 1, tenant_writes, 2ms);
  const Args command = Shard::slice({"sync", "--no-verify", "--follow", "--chunk-rows", "25", "--threads",
                                     "2", "--checkpoint-interval", "5ms"});
  for (const std::string& point :
       Args{"chunk-committed", "chunk-written", "state-written", "flush-written", "flush-committed"}) {
    CAPTURE(point);
    crash_at(s, point, 1, command);
    CHECK(s.harm_to_others() == "");
    writes.advance(20);
  }
  REQUIRE(resume(s) == 0);
  writes.stop();
  REQUIRE(resume(s) == 0);
  s.check_merged();
}

TEST_ON(kAllFlavors, "a slice is taken by snapshot and refreshed and compared within its bounds") {
  Shard s(server);
  REQUIRE(s.run(Shard::slice({"sync", "--snapshot", "--chunk-rows", "100"})) == 0);
  s.check_merged();
  CHECK(s.run(Shard::slice({"checksum"})) == 0);

  s.source.exec(
      "UPDATE t SET tenant = 15 - tenant WHERE id IN (2, 3); UPDATE t SET v = 1 WHERE id IN (4, 5)");
  CHECK(s.run(Shard::slice({"checksum"})) == 1);
  const Result again = s.sync(Shard::slice({"--snapshot", "--json"}));
  REQUIRE(again == 0);
  CHECK(Json(again).table("t")["rows_copied"].number() == 3);
  s.check_merged();
}

TEST_ON(kMysql | kMariadb, "only rows in the slice count as being in the way") {
  Shard s(server);
  s.target.exec("INSERT INTO t VALUES (5000, 7, 5000, 0)");
  CHECK(s.sync(Shard::slice()) == 2);
  REQUIRE(s.sync(Shard::slice({"--overwrite"})) == 0);
  s.check_merged();
}

void check_collision(Shard& s, const Result& run, const std::string& key) {
  CHECK(run == 3);
  CHECK(run.err == Containing(key));
  CHECK(s.harm_to_others() == "");
}

TEST_ON(kAllFlavors, "a collision with a row outside the slice stops the run and names the key") {
  for (const auto& [row, key] :
       {std::pair{"(797, 7, 5000, 0)", "PRIMARY"}, {"(5000, 7, 797, 0)", "by_code"}}) {
    Shard s(server);
    const std::string collide = format("INSERT INTO t VALUES {}", row);
    const std::string withdraw = "DELETE FROM t WHERE id IN (797, 5000)";
    s.source.exec(collide);
    const Result copying = s.sync(Shard::slice());
    check_collision(s, copying, key);
    CHECK(copying.err == Containing("797"));
    s.source.exec(withdraw);
    REQUIRE(resume(s) == 0);

    s.source.exec(collide);
    check_collision(s, resume(s), key);
    check_collision(s, s.run(Shard::slice({"checksum", "--repair"})), key);
    s.source.exec(withdraw);
    REQUIRE(resume(s) == 0);
    s.check_merged();
  }
}

TEST_ON(kMysql | kMariadb,
        "a schema change never makes a job rebuild a table that holds rows outside its slice") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  const Args command = {"--where", "id <= 20", "--on-ddl", "recopy"};
  REQUIRE(s.sync(command) == 0);
  s.target.exec("INSERT INTO t VALUES (99, 0, 'not ours')");
  s.source.exec("ALTER TABLE t ADD extra INT");
  CHECK(s.sync(command) == 5);
  CHECK(s.target.count("t", "note = 'not ours'") == 1);
}

TEST_ON(kMariadb, "cancel --discard leaves the rows outside the slice") {
  Scenario s(server);
  s.create_simple_table("t", 900);
  kill_in_mid_copy(s, "t", 2, {"--where", "id <= 500"});
  s.target.exec("INSERT INTO t VALUES (999, 0, 'not ours')");
  REQUIRE(s.run({"cancel", "--discard"}) == 0);
  CHECK(s.target.count("t", "note = 'not ours'") == 1);
}

TEST_ON(kAllFlavors, "the server evaluates the condition whatever its form") {
  for (const std::string& condition :
       Args{"id < 20 OR id > 280", "note LIKE 'ROW 1%' OR note = 'why?' -- a comment",
            "CRC32(note) % 3 = 0 AND v IS NOT NULL"}) {
    CAPTURE(condition);
    Scenario s(server);
    s.create_simple_table("t", 300);
    const auto equal = [&] {
      return differences(dump(s.source, "t", format("{}\n", condition)), dump(s.target, "t"));
    };
    REQUIRE(s.sync({"--where", condition, "--chunk-rows", "30"}) == 0);
    CHECK(equal() == "");
    s.source.exec(
        "UPDATE t SET note = 'why?' WHERE id % 7 = 0; UPDATE t SET id = -id, v = NULL WHERE id % 9 = 0");
    REQUIRE(resume(s) == 0);
    CHECK(equal() == "");
  }
}

TEST_ON(kMysql | kMariadb, "a row outside the slice is never on the target even for a moment") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  Process follower = s.start_sync({"--where", "v > 0", "--follow"});
  wait_until_following(s, follower);
  s.points.pause("flush-written");
  s.source.exec("UPDATE t SET v = IF(id % 2, 0, 99), note = IF(id % 2, 'secret', 'open')");
  s.points.await("flush-written", follower);
  s.target.exec("SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
  CHECK(s.target.count("t", "note = 'open'") == 25);
  CHECK(s.target.count("t", "note = 'secret'") == 0);
}

TEST_ON(kMariadb, "each table can have its own condition in the config") {
  Scenario s(server);
  for (const char* table : {"a", "b", "c"}) s.create_simple_table(table, 50);
  write_file(
      s.home / "mysync.toml",
      "[[table]]\nname = 'a'\nwhere = 'id <= 10'\n[[table]]\nname = 'b'\nwhere = 'v > 45'\nrename = 'bee'\n");
  REQUIRE(s.sync() == 0);
  CHECK(s.target.tables() == Args{"a", "bee"});
  CHECK(differences(dump(s.source, "a", "id <= 10"), dump(s.target, "a")) == "");
  CHECK(differences(dump(s.source, "b", "v > 45"), dump(s.target, "bee")) == "");
}

TEST_ON(kMysql | kMariadb, "a condition that the server rejects is refused before any write") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  for (const std::string& condition : Args{"nonesuch = 1", "id <", "id = 1) OR (id = 2"}) {
    CAPTURE(condition);
    check_sync_refused(s, {"--where", condition}, {"--where"});
  }
}

}  // namespace
}  // namespace e2e
