// --snapshot: every worker and every table reads one moment, under a lock that the application hardly sees.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/query_log.h"

namespace e2e {
namespace {

constexpr int kAccounts = 400;
constexpr int64_t kTotal = int64_t{2} * kAccounts * 1000;

Args snapshot(const Args& args = {}) {
  return args + Args{"--snapshot", "--threads", "4", "--chunk-rows", "40"};
}

// One connection's id for each request for a table lock, oldest first.
Args lock_requests(QueryLog& log) {
  return log.connections("^(LOCK TABLE|FLUSH TABLE.*READ LOCK)");
}

TEST_ON(kAllFlavors, "under concurrent transfers every snapshot and every sync ends with the total intact") {
  Scenario s(server);
  const GlobalSetting isolation(server, server.flavor == kMariadb ? "tx_isolation" : "transaction_isolation",
                                "'READ-COMMITTED'");
  create_accounts(s.source, kAccounts);
  Workload first(s.connect_source(), 1, transfers(kAccounts));
  Workload second(s.connect_source(), 2, transfers(kAccounts));
  for (const Args& mode : {snapshot(), Args{"--threads", "4", "--chunk-rows", "40"}}) {
    for (int run = 0; run < 3; ++run) {  // a first copy, and then only what changed
      first.advance(10);
      REQUIRE(s.sync(mode) == 0);
      CHECK(total_balance(s.target) == kTotal);
    }
    REQUIRE(s.run({"cancel", "--discard"}) == 0);
    s.target.exec("DROP TABLE checking, savings");
  }
  first.stop();
  second.stop();
}

TEST_ON(kAllFlavors, "a snapshot is the moment at its position and a later sync follows from there") {
  Scenario s(server, sibling_of(server));
  s.create_simple_table("a", 300);
  s.create_simple_table("b", 300);
  const Dump then = dump(s.source, "a");
  const std::string position = s.source.gtid_position();
  s.points.pause("chunk-claimed");
  Process job = s.start_sync(stepwise({"--snapshot", "--json"}));
  s.points.await("chunk-claimed", job);
  s.source.exec("SET lock_wait_timeout = 5");  // no lock is left by now
  for (const char* table : {"a", "b"}) change_three_rows(s.source, table);
  s.points.clear();

  const Result taken = job.wait();
  REQUIRE(taken == 0);
  CHECK(Json(taken)["position"].text() == position);
  CHECK(Json(taken)["exact"].boolean());
  for (const char* table : {"a", "b"}) CHECK(differences(then, dump(s.target, table)) == "");

  const Result later = s.sync({"--json"});
  REQUIRE(later == 0);
  CHECK(Json(later).table("a")["rows_copied"].number() == 0);
  CHECK(Json(later).table("a")["changes_applied"].number() == 3);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a snapshot under writes is verified against its own moment") {
  Scenario s(server);
  create_accounts(s.source, kAccounts);
  Workload writes(s.connect_source(), 1, transfers(kAccounts));
  REQUIRE(s.run(snapshot({"sync", "--verify"})) == 0);
  writes.stop();
  CHECK(total_balance(s.target) == kTotal);
}

TEST_ON(kAllFlavors, "a snapshot locks only the chosen tables") {
  Scenario s(server);
  s.create_simple_table("chosen", 300);
  s.create_simple_table("other", 50);
  s.points.pause("snapshot-locked");
  Process job = s.start_sync(snapshot({"--table", "chosen"}));
  s.points.await("snapshot-locked", job);
  s.source.exec("SET lock_wait_timeout = 5");
  change_three_rows(s.source, "other");
  s.points.clear();
  REQUIRE(job.wait() == 0);
  CHECK(s.differences("chosen") == "");
}

TEST_ON(kAllFlavors, "a lock that cannot be had gives way to the application and is asked for again") {
  Scenario s(server);
  create_accounts(s.source, kAccounts);
  QueryLog watch(server);
  Sql slow = s.connect_source();
  slow.exec("BEGIN; UPDATE checking SET balance = balance - 5 WHERE id = 1");
  Process job = s.start_sync(snapshot());
  job.wait_until("it asks for the lock", [&] { return !lock_requests(watch).empty(); });

  // This queues behind the request, and would time out if the request never gave up.
  s.source.exec("SET lock_wait_timeout = 5; UPDATE checking SET balance = balance WHERE id = 2");
  slow.exec("UPDATE savings SET balance = balance + 5 WHERE id = 1; COMMIT");
  REQUIRE(job.wait() == 0);
  CHECK(total_balance(s.target) == kTotal);
}

TEST_ON(kAllFlavors, "killing the locking connection causes a retry and not a torn snapshot") {
  Scenario s(server);
  create_accounts(s.source, kAccounts);
  QueryLog watch(server);
  std::string point;
  SUBCASE("before any worker has its snapshot") {
    point = "snapshot-locked";
  }
  SUBCASE("when one has and the others have not") {
    point = "snapshot-opened";
  }
  s.points.pause(point);
  Process job = s.start_sync(snapshot());
  s.points.await(point, job);

  const Args before = lock_requests(watch);
  REQUIRE_FALSE(before.empty());
  s.source.exec("KILL " + before.back());
  // Every chunk changes, so a worker on the earlier moment cannot go unseen.
  s.source.exec("BEGIN; UPDATE checking SET balance = 1; UPDATE savings SET balance = 1999; COMMIT");
  s.points.clear();
  REQUIRE(job.wait() == 0);
  CHECK(lock_requests(watch).size() > before.size());
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a snapshot that was killed is resumed at one new moment") {
  Scenario s(server);
  create_accounts(s.source, kAccounts);
  Workload writes(s.connect_source(), 1, transfers(kAccounts));
  const Args command = snapshot({"sync", "--no-verify", "--checkpoint-interval", "2ms"});
  crash_at(s, "snapshot-locked", 0, command);
  crash_at(s, "snapshot-opened", 1, command);
  crash_at(s, "chunk-committed", 12, command);
  writes.advance(50);
  REQUIRE(resume(s) == 0);
  CHECK(total_balance(s.target) == kTotal);

  writes.stop();
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a worker that loses its connection does not go on at another moment") {
  Scenario s(server);
  const Account reader(server, {"ALL ON *.*"});
  s.env["MYSYNC_SOURCE"] = server.uri(s.source_db, reader.login());
  create_accounts(s.source, kAccounts);
  s.points.pause("chunk-claimed", 2);
  Process job = s.start_sync(stepwise({"--snapshot"}));
  s.points.await("chunk-claimed", job);
  for (const std::string& id : s.source.column("SELECT id FROM information_schema.processlist WHERE user = " +
                                               literal(reader.user))) {
    s.source.try_exec("KILL " + id);
  }
  s.source.exec("BEGIN; UPDATE checking SET balance = 1; UPDATE savings SET balance = 1999; COMMIT");
  s.points.clear();
  REQUIRE(job.wait() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "a snapshot says that it cannot hold a non-transactional table still") {
  Scenario s(server);
  s.create_simple_table("legacy", 300);
  s.source.exec("ALTER TABLE legacy ENGINE = MyISAM");
  s.points.pause("chunk-claimed", 1);
  Process job = s.start_sync(stepwise({"--snapshot", "--json"}));
  s.points.await("chunk-claimed", job);
  s.source.exec("SET lock_wait_timeout = 5; UPDATE legacy SET v = -v");
  s.points.clear();
  const Result run = job.wait();
  REQUIRE(run == 0);
  CHECK(run.err == Containing("legacy"));
  CHECK_FALSE(Json(run)["exact"].boolean());

  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

}  // namespace
}  // namespace e2e
