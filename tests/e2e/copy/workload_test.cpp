// Seeded random writes during a slow copy.
#include "support/e2e.h"

namespace e2e {

TEST_ON(kAllFlavors, "random writes during a slow copy end equal") {
  constexpr int kRows = 600;
  Scenario s(server, server.flavor == kMariadbNew ? server : sibling_of(server));
  create_churn_table(s.source, "plain", kRows);
  create_collated_table(s.source, "collated", kRows);
  SUBCASE("mysync creates the tables") {}
  SUBCASE("the tables exist with their unique keys") {
    create_churn_table(s.target, "plain", 0);
    create_collated_table(s.target, "collated", 0);
  }

  Workload plain(s.connect_source(), server.flavor, churn("plain", kRows));
  Workload collated(s.connect_source(), server.flavor + 10, collated_churn("collated", kRows));
  s.points.pause("chunk-committed", 50);
  Process sync = s.start_sync(
      {"--chunk-rows", "20", "--threads", "3", "--max-rate", "3000", "--checkpoint-interval", "20ms"});
  // The writes end near the last of some 60 chunks: later ones would mend rows that the copy got wrong.
  s.points.await("chunk-committed", sync);
  plain.stop();
  collated.stop();
  CHECK(plain.steps() > 0);
  CHECK(collated.steps() > 0);
  s.points.clear();
  REQUIRE(sync.wait() == 0);
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

TEST_ON(kAllFlavors, "sync ends under writes that never stop and a second one catches up") {
  Scenario s(server);
  create_churn_table(s.source, "plain", 2000);
  create_collated_table(s.source, "collated", 2000);
  Workload plain(s.connect_source(), 1, churn("plain", 2000));
  Workload collated(s.connect_source(), 2, collated_churn("collated", 2000));
  plain.advance(10);
  REQUIRE(s.sync({"--chunk-rows", "100"}) == 0);
  collated.advance(50);
  plain.stop();
  collated.stop();
  REQUIRE(s.sync() == 0);
  CHECK(s.differences() == "");
}

}  // namespace e2e
