// Throttles hold back every phase, status says why, and the job ends equal once they let go.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/replica.h"
#include "support/stories.h"

namespace e2e {
namespace {

constexpr int kRows = 2000;

void wait_until_throttled(const Scenario& s, Process& job, const std::string& reason) {
  job.wait_until("status gives the reason " + reason, [&] {
    const auto jobs = Json(s.run({"status", "--json"}))["jobs"].items();
    return !jobs.empty() && Containing(reason) == jobs[0]["throttled"].dump();
  });
}

// Subcases in which the next sync has all the rows to copy, to compare or to apply. Returns its options.
Args prepare_each_phase(Scenario& s) {
  s.create_simple_table("t", kRows);
  Args options = {"--chunk-rows", "100", "--checkpoint-interval", "20ms"};
  SUBCASE("copying") {}
  SUBCASE("comparing") {
    s.target.exec(s.source.definition("t") + "; INSERT INTO t (id) SELECT n FROM " + numbers(kRows));
    options.emplace_back("--overwrite");
  }
  SUBCASE("applying") {
    REQUIRE(s.sync() == 0);
    s.source.exec("UPDATE t SET v = -v");
  }
  return options;
}

// Raises Threads_connected above limit() until it is cleared.
class Crowd {
 public:
  explicit Crowd(const Server& server)
      : limit_(server.connect().number("SHOW GLOBAL STATUS LIKE 'Threads_connected'", 1) + 30) {
    for (int i = 0; i < 40; ++i) sessions_.push_back(server.connect());
  }
  Args limit() const { return {"--max-load", format("Threads_connected={}", limit_)}; }
  void clear() { sessions_.clear(); }

 private:
  int64_t limit_;
  std::vector<Sql> sessions_;
};

void check_held_by_load_on(const Server& busy, Scenario& s, const Args& options) {
  Crowd crowd(busy);
  Process job = s.start_sync(options + crowd.limit());
  wait_until_throttled(s, job, "Threads_connected");
  CHECK(s.run({"status"}).out == Containing("Threads_connected"));
  CHECK(s.differences() != "");
  crowd.clear();
  REQUIRE(job.wait() == 0);
  CHECK(s.differences() == "");
  CHECK(job_status(s)["throttled"].is_null());
}

}  // namespace

TEST_ON(kMariadb, "--max-rate holds back each phase and a run without it finishes") {
  Scenario s(server);
  const Args options = prepare_each_phase(s);
  Process slow = s.start_sync(options + Args{"--max-rate", "10"});
  wait_until_throttled(s, slow, "rate");
  CHECK(slow.stop() == 143);
  REQUIRE(s.sync(options) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "--max-load holds back each phase") {
  Scenario s(server);
  check_held_by_load_on(server, s, prepare_each_phase(s));
}

TEST_ON(kAllFlavors, "--max-load watches both sides") {
  Scenario s(server, sibling_of(server));
  s.create_simple_table("t", kRows);
  const Args options = {"--checkpoint-interval", "20ms"};
  SUBCASE("the source") {
    check_held_by_load_on(s.source_server, s, options);
  }
  SUBCASE("the target") {
    check_held_by_load_on(s.target_server, s, options);
  }
}

TEST_ON(kMariadb, "the throttles hold back a checksum") {
  Scenario s(server);
  s.create_simple_table("t", kRows);
  REQUIRE(s.sync() == 0);
  const Crowd crowd(server);
  for (const Args& throttle : {Args{"--max-rate", "10"}, crowd.limit()}) {
    Process checksum = s.start(Args{"checksum", "--chunk-rows", "100"} + throttle);
    CHECK_FALSE(eventually([&] { return !checksum.running(); }, 700ms));
    CHECK(checksum.stop() == 143);
  }
}

TEST_ON(kAllFlavors, "--max-lag waits for the target's replica") {
  const Replica replica(server);
  Scenario s(sibling_of(server), server);
  s.create_simple_table("t", kRows);
  replica.catch_up();
  replica.set_delay(3600);
  s.target.exec("CREATE TABLE overdue (id INT)");
  wait_until("the replica lags", [&] { return replica.lag_seconds() >= 2; });

  Process job =
      s.start_sync({"--max-lag", "1s", "--replica", replica.uri(""), "--checkpoint-interval", "20ms"});
  wait_until_throttled(s, job, "lag");
  CHECK(s.differences() != "");
  replica.set_delay(0);
  REQUIRE(job.wait() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "a throttle that could never act is refused") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  check_sync_refused(s, {"--max-load", "Threads_runing=10"}, {"Threads_runing"});
  check_sync_refused(s, {"--max-load", "Threads_running"}, {"Threads_running"});
  check_sync_refused(s, {"--max-rate", "-5"}, {"rate"});
  check_sync_refused(s, {"--max-lag", "1s"}, {"--replica"});
  check_sync_refused(s, {"--max-lag", "1s", "--replica", server.uri("")}, {"replica"});
}

TEST_ON(kMysql | kMariadb, "a binlog that expires before the job could end is warned of") {
  const PrivateServer own(server.flavor);
  Scenario s(own, server);
  s.create_simple_table("t", kRows);
  const Args plan = {"--dry-run", "--max-rate", "1"};
  CHECK(s.sync(plan).err.find("retention") == std::string::npos);
  s.source.exec("SET GLOBAL binlog_expire_logs_seconds = 60");
  const Result warned = s.sync(plan);
  CHECK(warned == 0);
  CHECK(warned.err == Containing("retention"));
}

}  // namespace e2e
