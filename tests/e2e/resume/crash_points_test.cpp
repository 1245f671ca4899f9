// The binary is killed at each named point of a sync, with the source taking writes before and after.
// The points of a snapshot, a rewind, a repair and a cutover are tested beside those.
#include "support/e2e.h"
#include "support/interrupt.h"

namespace e2e {
namespace {

constexpr int kRows = 400;

// The writes go on while mysync is down and while it resumes; a last run then takes in the rest.
void resumes_to_equal(Scenario& s, Workload& writes) {
  writes.advance(15);
  REQUIRE(resume(s, {"--chunk-rows", "100"}) == 0);
  writes.stop();
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
  CHECK(s.target.definition("t") == s.source.definition("t"));
}

void survives_a_kill(const Server& server, const std::string& point, int passes, const Args& args) {
  CAPTURE(point);
  Scenario s(server);
  create_churn_table(s.source, "t", kRows);
  Workload writes(s.connect_source(), 3, churn("t", kRows), 3ms);
  crash_at(s, point, passes, Args{"sync", "--chunk-rows", "50", "--checkpoint-interval", "5ms"} + args);
  resumes_to_equal(s, writes);
}

TEST_ON(kAllFlavors, "a kill while the job is set up is resumed") {
  survives_a_kill(server, "state-recorded", 0, {"--no-verify"});
  survives_a_kill(server, "table-created", 0, {"--no-verify"});
}

TEST_ON(kAllFlavors, "a kill at each step of a chunk is resumed") {
  for (const char* point : {"chunk-claimed", "chunk-read", "chunk-written", "chunk-committed"}) {
    survives_a_kill(server, point, 4, {"--no-verify", "--threads", "3"});
  }
}

TEST_ON(kAllFlavors, "a kill at each step of a flush or a checkpoint is resumed") {
  for (const char* point : {"flush-begun", "flush-written", "flush-committed", "state-written"}) {
    survives_a_kill(server, point, 2, {"--no-verify", "--follow"});
  }
}

TEST_ON(kAllFlavors, "a kill before or after the indexes are built is resumed") {
  survives_a_kill(server, "before-indexes", 0, {"--no-verify"});
  survives_a_kill(server, "indexes-built", 0, {"--no-verify"});
}

TEST_ON(kAllFlavors, "a kill during verification is resumed") {
  survives_a_kill(server, "before-verify", 0, {"--verify"});
  survives_a_kill(server, "range-compared", 1, {"--verify"});
}

TEST_ON(kAllFlavors, "a kill while a resume clears its ranges is resumed") {
  Scenario s(server);
  create_churn_table(s.source, "t", kRows);
  Workload writes(s.connect_source(), 5, churn("t", kRows), 3ms);
  crash_at(s, "chunk-committed", 2, stepwise({"sync", "--no-verify"}));
  writes.advance(15);
  crash_at(s, "range-cleared", 0, stepwise({"resume", "--no-verify"}));
  resumes_to_equal(s, writes);
}

TEST_ON(kAllFlavors, "a kill during a refresh by difference is resumed") {
  Scenario s(server);
  create_churn_table(s.source, "t", kRows);
  create_churn_table(s.target, "t", kRows);
  s.target.exec("DELETE FROM t WHERE id % 14 = 0; UPDATE t SET u = u + 1 WHERE id % 18 = 0");
  Workload writes(s.connect_source(), 7, churn("t", kRows), 3ms);
  crash_at(s, "range-compared", 2, stepwise({"sync", "--no-verify", "--overwrite"}));
  resumes_to_equal(s, writes);
}

}  // namespace
}  // namespace e2e
