// A cutover that stops half way harms neither the target's rows nor the source's writers.
#include "support/catalog.h"
#include "support/e2e.h"
#include "support/interrupt.h"

namespace e2e {
namespace {

constexpr const char* kTrigger =
    "CREATE TRIGGER add_one BEFORE INSERT ON t FOR EACH ROW SET NEW.v = NEW.v + 1";

Lines enabled_events(Sql& sql) {
  return sql.column("SHOW EVENTS WHERE Status = 'ENABLED'", 1);
}

// The cutover is backing out, and the target's open transaction keeps it from dropping the trigger.
void check_source_is_free_first(Scenario& s, Process& cutover) {
  const auto is_stuck = [&] {
    return s.source.number(
               "SELECT COUNT(*) FROM information_schema.processlist "
               "WHERE info LIKE 'DROP TRIGGER%add_one%' AND state LIKE 'Waiting for%lock'") != 0;
  };
  cutover.wait_until("it waits to drop the trigger", is_stuck);
  CHECK(s.source.try_exec("SET lock_wait_timeout = 20; INSERT INTO t (id, v) VALUES (11, 1)") == 0);
  CHECK(is_stuck());
  s.target.exec("ROLLBACK");
}

}  // namespace

TEST_ON(kMariadb, "a cutover killed between two renames keeps what the application has written since") {
  Scenario s(server);
  s.create_simple_table("a", 5);
  s.create_simple_table("b", 5);
  REQUIRE(s.sync() == 0);
  const Args cutover = {"cutover", "--rename-source", "--exec", "true"};
  crash_at(s, "cutover-renamed", 0, cutover);
  REQUIRE(s.source.tables() == Args{"a_old", "b"});

  // Without its lowest row, a table looks as if it had been emptied.
  s.target.exec("DELETE FROM b WHERE id = 1; INSERT INTO b (id, v) VALUES (9, 9)");
  const Dump written = dump(s.target, "b");
  REQUIRE(s.run(cutover) == 0);
  CHECK(s.source.tables() == Args{"a_old", "b_old"});
  CHECK(differences(written, dump(s.target, "b")) == "");
}

TEST_ON(kMariadb, "an event cannot run on the target until the cutover is done") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  s.source.exec("CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO DELETE FROM t");
  REQUIRE(s.sync() == 0);
  const Args cutover = {"cutover", "--exec", "true"};
  for (const std::string point : {"cutover-prepared", "cutover-executed"}) {
    INFO(point);
    crash_at(s, point, 0, cutover);
    CHECK(enabled_events(s.target) == Lines{});
  }
  REQUIRE(s.run(cutover) == 0);
  CHECK(enabled_events(s.target) == Lines{"nightly"});
}

TEST_ON(kMariadb, "a cutover that backs out frees the source while the target is still stuck") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  s.source.exec(kTrigger);
  REQUIRE(s.sync() == 0);

  SUBCASE("after --max-block") {
    s.points.pause("cutover-locked");
    Process cutover = s.start({"cutover", "--rename-source", "--max-block", "300ms"});
    s.points.await("cutover-locked", cutover);
    // Dropping a trigger waits for its table only if the trigger exists.
    s.target.exec(kTrigger);
    s.target.exec("BEGIN; SELECT * FROM t");
    s.points.release("cutover-locked");
    check_source_is_free_first(s, cutover);
    const Result failed = cutover.wait();
    CHECK(failed == 3);
    CHECK(failed.err == Containing("--max-block"));
  }
  SUBCASE("after a signal") {
    s.points.pause("cutover-prepared");
    Process cutover = s.start({"cutover", "--rename-source"});
    s.points.await("cutover-prepared", cutover);
    s.target.exec("BEGIN; SELECT * FROM t");
    cutover.signal(SIGINT);
    check_source_is_free_first(s, cutover);
    CHECK(cutover.wait() == 130);
  }
  CHECK(triggers_in(s.target) == Lines{});
}

}  // namespace e2e
