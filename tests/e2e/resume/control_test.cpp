// --detach, cancel and cancel --discard.
#include "support/e2e.h"
#include "support/interrupt.h"

namespace e2e {
namespace {

TEST_ON(kMysql | kMariadb, "a detached job follows until it is cancelled") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  s.points.pause("chunk-read");
  const Result started = s.sync({"--table", "articles", "--follow", "--detach"});
  REQUIRE(started == 0);
  const std::string job = job_status(s)["job"].text();
  CHECK(started.out == "OK SYNC STARTED table=articles job_id=" + job + "\n");
  CHECK(job_status(s)["status"].text() == "IN_PROGRESS");

  wait_until("it copies", [&] { return s.points.reached("chunk-read"); });
  change_three_rows(s.source, "articles");
  s.points.clear();
  wait_until("it follows", [&] { return job_status(s).table("articles")["phase"].text() == "follow"; });
  wait_until("the target is equal", [&] { return s.differences().empty(); });
  CHECK(read_file(s.state_dir + "/" + job + ".log") == Containing("following"));

  REQUIRE(s.run({"cancel", job}) == 0);
  CHECK(status_field(s.run({"status"}), "articles", "replication") == "STOPPED");
  change_three_rows(s.source, "articles", 2);
  REQUIRE(s.sync({"--table", "articles"}) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "--detach lets go of its output so that a shell can capture it") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  Process shell({"sh", "-c", "\"$0\" sync --follow --detach 2>&1 | cat", mysync_binary()}, s.env,
                s.home.path());
  CHECK(shell.wait().out == Containing("OK SYNC STARTED"));
  CHECK(s.sync() == 4);
}

TEST_ON(kMariadb, "--detach reports a failed check itself") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  s.target.exec(s.source.definition("t") + "; INSERT INTO t VALUES (1, 1, 'in the way')");
  const Result run = s.sync({"--detach"});
  CHECK(run == 2);
  CHECK(run.out == "");
  CHECK(run.err == Containing("--overwrite"));
}

TEST_ON(kMariadb, "a resume can be detached") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  kill_in_mid_copy(s, "t", 2);
  const Result run = s.run({"resume", "--no-verify", "--detach"});
  REQUIRE(run == 0);
  CHECK(run.out == Containing("OK SYNC STARTED"));
  wait_until("it ends", [&] { return job_status(s)["status"].text() == "COMPLETED"; });
  CHECK(s.differences() == "");
}

TEST_ON(kMysql | kMariadb, "cancel stops a copy cleanly and it can be resumed") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  s.points.pause("chunk-claimed", 2);
  Process job = s.start_sync(stepwise());
  await_saved_chunks(s, job, "t");
  REQUIRE(s.run({"cancel"}) == 0);
  CHECK(job_status(s)["status"].text() == "CANCELLED");
  CHECK(status_field(s.run({"status"}), "t", "status") == "CANCELLED");
  CHECK(job.wait() == 143);

  s.points.clear();
  const Result run = resume(s);
  REQUIRE(run == 0);
  CHECK(Json(run).table("t")["rows_copied"].number() <= 300);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "cancel of a job that is not running changes nothing") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  CHECK(s.run({"cancel", "nonesuch"}) == 2);
  kill_in_mid_copy(s, "t", 2);
  CHECK(s.run({"cancel"}) == 0);
  CHECK(s.target.count("t") == 200);
  REQUIRE(resume(s) == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "cancel --discard drops only the unfinished tables that the job created") {
  Scenario s(server);
  s.create_simple_table("finished", 50);
  REQUIRE(s.sync() == 0);
  s.create_simple_table("unfinished", 500);
  s.create_simple_table("prepared", 500);
  s.target.exec(s.source.definition("prepared") + "; CREATE TABLE bystander (id INT PRIMARY KEY)");
  s.points.pause("chunk-committed", 1);
  Process job = s.start_sync(stepwise());
  s.points.await("chunk-committed", job);
  REQUIRE(s.target.has_table("unfinished"));
  SUBCASE("while it runs") {}
  SUBCASE("after it died") {
    REQUIRE(job.stop(SIGKILL) == kKilled);
  }

  REQUIRE(s.run({"cancel", "--discard"}) == 0);
  CHECK(job.wait() != 0);
  CHECK(s.target.tables() == Args{"bystander", "finished", "prepared"});
  CHECK(s.differences("finished") == "");
  CHECK(s.source.tables() == Args{"finished", "prepared", "unfinished"});
  CHECK(files_in(s.state_dir, ".toml").empty());
  CHECK(s.run({"status"}).out == Containing("status=IDLE"));
}

TEST_ON(kMariadb, "cancel --discard knows of a table that was created just before a kill") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  crash_at(s, "table-created", 0, stepwise({"sync"}));
  REQUIRE(s.run({"cancel", "--discard"}) == 0);
  CHECK(s.target.tables().empty());
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kMariadb, "cancel --discard leaves a table that another mysync is now writing") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  kill_in_mid_copy(s, "t", 2);
  Process successor = s.start_sync({"--overwrite", "--follow", "--state-dir", s.home / "elsewhere"});
  s.wait_until_equal(successor);
  CHECK(s.run({"cancel", "--discard"}) == 4);
  CHECK(s.differences() == "");
  CHECK(job_status(s)["status"].text() == "INTERRUPTED");
}

}  // namespace
}  // namespace e2e
