// start_from: another tool loaded the target at a known position, so mysync only catches up.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

void load_by_hand(Scenario& s) {
  s.create_simple_table("t", 100);
  s.target.exec(format("CREATE TABLE t LIKE {0}.t; INSERT INTO t SELECT * FROM {0}.t", s.source_db));
}

void start_from(const Scenario& s, const std::string& position) {
  write_file(s.home / "mysync.toml", format("[replication]\nstart_from = \"{}\"\n", position));
}

TEST_ON(kAllFlavors, "start_from catches up a target that another tool loaded") {
  Scenario s(server);
  load_by_hand(s);
  SUBCASE("from a GTID set") {
    start_from(s, s.source.gtid_position());
  }
  SUBCASE("from a file and offset") {
    start_from(s, s.source.file_position());
  }

  // The second run goes on from the state file, although the config still names the old position.
  for (const int round : {1, 2}) {
    change_three_rows(s.source, "t", round);
    const Result run = s.sync({"--json"});
    REQUIRE(run == 0);
    CHECK(Json(run).table("t")["rows_copied"].number() == 0);
    CHECK(Json(run).table("t")["changes_applied"].number() == 3);
    CHECK(s.differences() == "");
  }
}

TEST_ON(kMysql | kMariadb, "start_from refuses a position that the source has not reached or cannot read") {
  Scenario s(server);
  load_by_hand(s);
  change_three_rows(s.source, "t");
  const Dump loaded = dump(s.target, "t");
  for (const std::string& position : Args{s.source.gtid_position() + "000", "binlog.999999:4", "yesterday"}) {
    CAPTURE(position);
    start_from(s, position);
    CHECK(s.sync() == 2);
    CHECK(files_in(s.state_dir, ".toml").empty());
  }
  CHECK(differences(loaded, dump(s.target, "t")) == "");
}

TEST_ON(kMariadb, "start_from refuses a target that lacks one of the tables") {
  Scenario s(server);
  s.create_simple_table("articles", 100);
  start_from(s, s.source.gtid_position());
  check_sync_refused(s, {}, {"articles", "start_from"});
}

}  // namespace
}  // namespace e2e
