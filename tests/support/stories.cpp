#include "support/stories.h"

#include "support/e2e.h"

namespace e2e {
namespace {

void check_under_follower(Scenario& s, const Args& steps, const Args& options) {
  Process follower = s.start_sync(options + Args{"--follow"});
  wait_until_following(s, follower);
  Sql session = s.connect_source();
  for (const std::string& step : steps) {
    INFO(step);
    session.exec(step);
    s.wait_until_equal(follower);
  }
  CHECK(follower.stop() == 0);
  CHECK(s.differences() == "");
}

void check_during_copy(Scenario& s, const Args& steps, const Args& options) {
  s.points.pause("chunk-committed");
  Process copy = s.start_sync(options + Args{"--threads", "1", "--chunk-rows", "20"});
  s.points.await("chunk-committed", copy);
  Sql session = s.connect_source();
  for (const std::string& step : steps) session.exec(step);
  s.points.release("chunk-committed");
  REQUIRE(copy.wait() == 0);
  CHECK(s.differences() == "");
}

}  // namespace

void check_caught_up(Scenario& s, const Args& steps, const Args& options) {
  REQUIRE(s.sync(options) == 0);
  REQUIRE(s.differences() == "");
  Sql session = s.connect_source();
  for (const std::string& step : steps) {
    INFO(step);
    session.exec(step);
    REQUIRE(s.sync(options) == 0);
    REQUIRE(s.differences() == "");
  }
}

void check_followed(Scenario& s, const Args& steps, const Args& options) {
  SUBCASE("between runs") {
    check_caught_up(s, steps, options);
  }
  SUBCASE("under a follower") {
    check_under_follower(s, steps, options);
  }
  SUBCASE("during the copy") {
    check_during_copy(s, steps, options);
  }
}

void check_refusal(const Result& run, const Args& named) {
  CHECK(run == 2);
  for (const std::string& part : named) CHECK(run.err == Containing(part));
}

void check_sync_refused(Scenario& s, const Args& options, const Args& named) {
  const auto tables = s.target.tables();
  check_refusal(s.sync(options), named);
  CHECK(s.target.tables() == tables);
  CHECK(files_in(s.state_dir, ".toml") == Args{});
}

void check_copies_and_streams(Scenario& s, const Args& options) {
  REQUIRE(s.sync(options) == 0);
  CHECK(s.differences() == "");
  s.source.exec("UPDATE t SET v = v + 1 WHERE id = 1");
  const Result again = s.sync(options + Args{"--json"});
  REQUIRE(again == 0);
  CHECK(Json(again).table("t")["changes_applied"].number() == 1);
  CHECK(s.differences() == "");
}

}  // namespace e2e
