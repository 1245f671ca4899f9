// A whole application's database is moved under its own traffic, kept current, and handed over.
#include "support/catalog.h"
#include "support/e2e.h"
#include "support/shop.h"
#include "support/stories.h"

namespace e2e {
namespace {

void copy_and_follow(Scenario& s) {
  Workload traffic(s.connect_source(), 6, shopping(), 3ms);
  Process follower = s.start_sync({"--follow", "--chunk-rows", "40"});
  follower.wait_until("the foreign keys are there", [&] { return !foreign_keys_in(s.target).empty(); });
  traffic.advance(100);
  traffic.stop();
  wait_until_following(s, follower);
  s.wait_until_equal(follower);
  CHECK(follower.stop() == 0);
}

void hand_over(Scenario& s) {
  Workload traffic(s.connect_source(), 7, shopping(), 0ms);
  traffic.advance(60);
  traffic.stop();
  REQUIRE(s.run({"cutover", "--exec", "true"}) == 0);
  CHECK(s.differences() == "");
  CHECK(triggers_in(s.target) == Lines{"one_free", "order_placed"});
  CHECK(events_in(s.target) == Lines{"tidy"});

  Workload moved(s.connect_target(), 8, shopping(), 0ms);
  moved.advance(60);
  CHECK_NOTHROW(moved.stop());
}

void move_shop(const Server& from, const Server& to) {
  Scenario s(from, to);
  create_shop(s);
  copy_and_follow(s);
  check_shop_schema(s);
  CHECK(triggers_in(s.target) == Lines{});
  CHECK(events_in(s.target) == Lines{});
  CHECK(s.run({"checksum"}) == 0);
  hand_over(s);
}

}  // namespace

TEST_ON(kAllFlavors, "an application's database is moved under writes") {
  move_shop(server, server);
}

TEST_ON(kMysql57, "an application's database is upgraded to MySQL 9") {
  move_shop(server, shared_server(kMysql));
}

TEST_ON(kMariadb | kMariadbNew, "an application's database is moved to MySQL") {
  move_shop(server, shared_server(kMysql));
}

TEST_ON(kMariadb | kMariadbNew, "an application's database is moved from MySQL") {
  move_shop(shared_server(kMysql), server);
}

TEST_ON(kAllFlavors, "a plain sync of an application's database ends and verifies while the writes go on") {
  Scenario s(server);
  create_shop(s);
  Workload traffic(s.connect_source(), 9, shopping(), 5ms);
  traffic.advance(10);
  REQUIRE(s.run({"sync", "--chunk-rows", "40"}) == 0);
  traffic.stop();
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

}  // namespace e2e
