// A table that the binlog cannot bring level is compared, and the comparison has the last word.
#include "support/e2e.h"
#include "support/held_sync.h"

namespace e2e {

TEST_ON(kMariadb, "a buffered row image is not written over the comparison that a later statement caused") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  Process follower = s.start_sync({"--follow"});
  wait_until_following(s, follower);

  // Both events are read just after a flush, when the next one is not yet due.
  s.points.pause("flush-committed");
  s.source.exec("UPDATE t SET v = 50");
  s.points.await("flush-committed", follower);
  s.connect_source().exec(
      "UPDATE t SET v = 1 WHERE id = 1; SET binlog_format = STATEMENT; UPDATE t SET v = 2 WHERE id = 1");
  s.points.pause("range-compared");
  std::this_thread::sleep_for(kRaceWindow);
  s.points.release("flush-committed");
  s.points.await("range-compared", follower);

  // Only a flush can bring this row, and whatever is still buffered comes with it.
  s.source.exec("INSERT INTO t (id) VALUES (11)");
  s.points.release("range-compared");
  follower.wait_until("the last row arrives", [&] { return s.target.count("t", "id = 11") == 1; });
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "a target table that is emptied during a run is filled again though the source is idle") {
  Scenario s(server);
  s.create_simple_table("changed", 10);
  s.create_simple_table("emptied", 10);
  REQUIRE(s.sync() == 0);
  s.source.exec("UPDATE changed SET v = 0");

  // The two sides share a binlog, which must not move.
  const std::string end = s.source.file_position();
  HeldSync sync(s, "flush-begun", 0, {"--skip-target-binlog"});
  s.target.exec("SET sql_log_bin = 0; TRUNCATE emptied; SET sql_log_bin = 1");
  REQUIRE(sync.finish() == 0);
  CHECK(s.source.file_position() == end);
  CHECK(s.differences() == "");
}

}  // namespace e2e
