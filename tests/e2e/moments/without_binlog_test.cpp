// A source whose binlog cannot be used is ordinary: sync takes a snapshot by itself.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

// `needed` is the setting or the grant that is lacking.
void syncs_by_snapshot(Scenario& s, const std::string& needed) {
  s.create_simple_table("t", 500);
  check_sync_refused(s, {"--follow"}, {needed});
  check_sync_refused(s, {"--as-of", "now"}, {needed});

  kill_in_mid_copy(s, "t", 3);
  change_three_rows(s.source, "t", 1);
  const Result resumed = resume(s);
  REQUIRE(resumed == 0);
  CHECK(Json(resumed).table("t")["rows_copied"].number() == 203);
  CHECK(s.differences() == "");

  change_three_rows(s.source, "t", 2);
  const Result again = s.sync();
  REQUIRE(again == 0);
  CHECK(again.err == Containing("snapshot"));
  CHECK(again.err == Containing(needed));
  CHECK(status_field(again, "t", "replication") == "DISABLED");
  CHECK(job_status(s).table("t")["rows_copied"].number() == 3);
  CHECK(s.differences() == "");
}

TEST_ON(kMysql | kMariadb, "a source without a binlog is synced by snapshot") {
  const PrivateServer source(server.flavor, {"--skip-log-bin"});
  Scenario s(source, server);
  syncs_by_snapshot(s, "log_bin");
}

TEST_ON(kAllFlavors, "a source whose binlog is not in ROW format is synced by snapshot") {
  const GlobalSetting mixed(server, "binlog_format", "'MIXED'");
  Scenario s(server);
  syncs_by_snapshot(s, "binlog_format");
}

TEST_ON(kAllFlavors, "an account without replication grants syncs by snapshot") {
  Scenario s(server);
  const Account account(server, {format("SELECT, LOCK TABLES ON {}.*", s.source_db)});
  s.env["MYSYNC_SOURCE"] = server.uri(s.source_db, account.login());
  syncs_by_snapshot(s, "REPLICATION");
}

TEST_ON(kMariadb, "a config that turns replication off syncs by snapshot") {
  Scenario s(server);
  write_file(s.home / "mysync.toml", "[replication]\nenable = false\n");
  syncs_by_snapshot(s, "enable");
}

TEST_ON(kAllFlavors, "where no lock can be had a snapshot is still one moment") {
  Scenario s(server);
  const Account account(server, {format("SELECT ON {}.*", s.source_db)});
  s.env["MYSYNC_SOURCE"] = server.uri(s.source_db, account.login());
  create_accounts(s.source, 400);
  const int64_t total = total_balance(s.source);
  Workload writes(s.connect_source(), 1, transfers(400));
  const Result run = s.sync({"--snapshot", "--threads", "4", "--chunk-rows", "20"});
  writes.stop();
  REQUIRE(run == 0);
  CHECK(run.err == Containing("one connection"));
  CHECK(total_balance(s.target) == total);
}

TEST_ON(kMysql57 | kMariadb, "a snapshot from before the binlog was in ROW format is not followed from") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  {
    const GlobalSetting statements(server, "binlog_format", "'STATEMENT'");
    REQUIRE(s.sync() == 0);
    s.reconnect();
    change_three_rows(s.source, "t", 1);
  }
  s.reconnect();
  Process follower = s.start_sync({"--follow"});
  s.wait_until_equal(follower);
  change_three_rows(s.source, "t", 2);
  s.wait_until_equal(follower);
  wait_until_following(s, follower);
  CHECK(follower.stop() == 0);
}

}  // namespace
}  // namespace e2e
