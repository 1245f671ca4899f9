// `mysync status`, while a job runs and after each way in which it can end.
#include <algorithm>

#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/proxy.h"

namespace e2e {
namespace {

TEST_ON(kMariadb, "status is IDLE before any sync") {
  const Scenario s(server);
  const Result run = s.run({"status"});
  CHECK(run == 0);
  CHECK(run.out == "status=IDLE message=\"No sync operation performed\"\n");
  CHECK(Json(s.run({"status", "--json"}))["jobs"].size() == 0);
  CHECK(s.run({"status", "nonesuch"}) == 2);
}

TEST_ON(kMysql | kMariadb, "status follows a job through its copy and its death and its end") {
  Scenario s(server, sibling_of(server));
  s.create_simple_table("articles", 1000);
  s.source.exec("ANALYZE TABLE articles");
  s.points.pause("chunk-claimed", 4);
  Process job = s.start_sync(stepwise({"--job", "move"}));
  await_saved_chunks(s, job, "articles");

  const Result running = s.run({"status"});
  CHECK(running == 0);
  CHECK(running.out == Containing("table=articles status=IN_PROGRESS progress=400/1000 rows (40%) rate="));
  CHECK(status_field(running, "articles", "phase") == "copy");
  CHECK(status_field(running, "articles", "job") == "move");
  CHECK(job_status(s)["job"].text() == "move");
  CHECK(job_status(s)["status"].text() == "IN_PROGRESS");
  CHECK_FALSE(job_status(s)["exact"].boolean());
  CHECK(job_status(s).table("articles")["rows_copied"].number() == 400);

  REQUIRE(job.stop(SIGKILL) == kKilled);
  s.points.clear();
  CHECK(status_field(s.run({"status"}), "articles", "status") == "INTERRUPTED");
  CHECK(job_status(s)["status"].text() == "INTERRUPTED");

  REQUIRE(resume(s) == 0);
  const Result done = s.run({"status", "move"});
  CHECK(done.out == Containing("table=articles status=COMPLETED rows=1000 time="));
  CHECK(status_field(done, "articles", "gtid") == s.source.gtid_position());
  CHECK(status_field(done, "articles", "replication") == "STOPPED");
  CHECK(job_status(s)["exact"].boolean());
}

TEST_ON(kMariadb, "status shows the rate and the time left of a copy") {
  Scenario s(server);
  s.create_simple_table("t", 5000);
  Process job = s.start_sync(stepwise({"--max-rate", "500"}));
  job.wait_until("it shows a rate and a time left", [&] {
    const Result run = s.run({"status"});
    const std::string rate = status_field(run, "t", "rate");
    return !rate.empty() && std::stod(rate) > 0 && !status_field(run, "t", "eta").empty();
  });
  CHECK(job.stop() == 143);
}

TEST_ON(kMariadb, "status names the phases after the copy") {
  Scenario s(server);
  create_churn_table(s.source, "t", 300);
  s.points.pause("before-indexes");
  s.points.pause("range-compared");
  Process job = s.start(stepwise({"sync", "--follow"}));
  for (const auto& [point, phase] : {std::pair{"before-indexes", "index"}, {"range-compared", "verify"}}) {
    s.points.await(point, job);
    const std::string expected = phase;
    job.wait_until("the phase is " + expected,
                   [&] { return job_status(s).table("t")["phase"].text() == expected; });
    CHECK(job_status(s)["status"].text() == "IN_PROGRESS");
    s.points.release(point);
  }
  wait_until_following(s, job);
  const Result following = s.run({"status"});
  CHECK(status_field(following, "t", "status") == "COMPLETED");
  CHECK(status_field(following, "t", "replication") == "STARTED");
  CHECK(status_field(following, "t", "lag") != "");

  REQUIRE(job.stop(SIGKILL) == kKilled);
  CHECK(job_status(s)["status"].text() == "INTERRUPTED");
  CHECK(status_field(s.run({"status"}), "t", "replication") != "STARTED");
}

TEST_ON(kMysql | kMariadb, "the lag grows while the target is blocked and falls afterwards") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  Process follower = s.start_sync(stepwise({"--follow"}));
  wait_until_following(s, follower);
  s.target.exec("BEGIN; SELECT * FROM t FOR UPDATE");
  change_three_rows(s.source, "t");
  follower.wait_until("it lags", [&] { return job_status(s)["lag_seconds"].real() >= 1; });
  s.target.exec("ROLLBACK");
  follower.wait_until("it does not lag", [&] { return job_status(s)["lag_seconds"].real() < 1; });
  s.wait_until_equal(follower);
  CHECK(follower.stop() == 0);
}

TEST_ON(kMariadb, "status shows why a job failed and connects to no server") {
  Scenario s(server);
  Proxy proxy(server);
  s.env["MYSYNC_SOURCE"] = proxy.uri(s.source_db);
  s.env["MYSYNC_TARGET"] = proxy.uri(s.target_db);
  s.create_simple_table("t", 50);
  Process follower = s.start_sync({"--follow", "--retry-for", "100ms"});
  wait_until_following(s, follower);
  proxy.refuse(true);
  proxy.cut();
  REQUIRE(follower.wait() == 3);

  proxy.refuse(false);
  const int connections = proxy.connections();
  const Result run = s.run({"status"});
  CHECK(run == 0);
  CHECK(run.out == Containing("table=t status=FAILED rows=50 error=\""));
  CHECK(job_status(s)["status"].text() == "FAILED");
  CHECK(proxy.connections() == connections);
}

TEST_ON(kMariadb, "status lists every job or the one that is named") {
  Scenario s(server);
  for (const char* table : {"articles", "comments"}) {
    s.create_simple_table(table, 5);
    REQUIRE(s.sync({"--table", table}) == 0);
  }
  const auto jobs = Json(s.run({"status", "--json"}))["jobs"].items();
  REQUIRE(jobs.size() == 2);
  for (const Json& job : jobs) {
    const std::string table = job["tables"].items().at(0)["table"].text();
    CHECK(job["job"].text() == Containing(table));
    const Result one = s.run({"status", job["job"].text()});
    CHECK(std::ranges::count(one.out, '\n') == 1);
    CHECK(status_field(one, table, "status") == "COMPLETED");
  }
}

TEST_ON(kMariadb, "the history gives each run's time and outcome") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  kill_in_mid_copy(s, "t", 2);
  REQUIRE(resume(s) == 0);
  s.source.exec("ALTER TABLE t ADD extra INT");
  REQUIRE(resume(s) == 5);

  const Result run = s.run({"status", "--history"});
  CHECK(run == 0);
  CHECK(std::ranges::count(run.out, '\n') == 3);
  for (const char* outcome : {"INTERRUPTED", "COMPLETED", "FAILED"}) CHECK(run.out == Containing(outcome));
  CHECK(run.out == Containing(s.source.text("SELECT DATE_FORMAT(NOW(), '%Y-')")));
}

TEST_ON(kMariadb, "the history is bounded") {
  Scenario s(server);
  s.create_simple_table("t", 5);
  const auto runs_listed = [&] { return std::ranges::count(s.run({"status", "--history"}).out, '\n'); };
  int runs = 0;
  do {
    REQUIRE(s.sync() == 0);
    REQUIRE(++runs <= 101);
  } while (runs_listed() == runs);
  CHECK(runs > 5);
  CHECK(runs_listed() == runs - 1);
}

}  // namespace
}  // namespace e2e
