// --dry-run runs every check, prints the plan, and writes nothing anywhere.
#include "support/catalog.h"
#include "support/e2e.h"
#include "support/shop.h"
#include "support/stories.h"

namespace e2e {
namespace {

// The line of the plan for that table, from its name on.
std::string plan_for(const Result& run, const std::string& table) {
  const size_t start = run.out.find(table);
  if (start == std::string::npos) return "";
  return run.out.substr(start, run.out.find('\n', start) - start);
}

}  // namespace

TEST_ON(kAllFlavors, "a dry run writes nothing to either server or to the state folder") {
  Scenario s(server);
  create_shop(s);
  s.target.exec("DROP DATABASE " + s.target_db);
  const std::string before = s.source.file_position();
  const Result run = s.run({"sync", "--dry-run"});
  REQUIRE(run == 0);
  for (const std::string& table : s.source.tables()) CHECK(run.out == Containing(table));
  CHECK(binlog_since(s.source, before) == "");
  CHECK_FALSE(has_database(s.source, s.target_db));
  CHECK(files_in(s.state_dir) == Args{});
}

TEST_ON(kMysql | kMariadb, "the plan gives each table's size and key and says what a keyless table costs") {
  Scenario s(server);
  s.source.exec(
      "CREATE TABLE orders (tenant INT, number INT, PRIMARY KEY (tenant, number)); CREATE TABLE heap (n INT);"
      "INSERT INTO orders SELECT 1, n FROM " +
      numbers(137) + "; ANALYZE TABLE orders");
  const Result run = s.sync({"--dry-run"});
  REQUIRE(run == 0);
  for (const char* part : {"137", "tenant", "number", "copy"})
    CHECK(plan_for(run, "orders") == Containing(part));
  CHECK(plan_for(run, "heap") == Containing("compar"));

  const Result json = s.sync({"--dry-run", "--json"});
  REQUIRE(json == 0);
  CHECK(Json(json)["tables"].size() == 2);
}

TEST_ON(kMariadb, "the plan says how each table will be brought level") {
  Scenario s(server);
  s.create_simple_table("fresh", 10);
  s.create_simple_table("stale", 10);
  s.target.exec(s.source.definition("stale") + "; INSERT INTO stale (id) VALUES (99)");
  const Result first = s.sync({"--dry-run", "--overwrite"});
  REQUIRE(first == 0);
  CHECK(plan_for(first, "fresh") == Containing("copy"));
  CHECK(plan_for(first, "stale") == Containing("compar"));
  CHECK(s.target.count("stale") == 1);

  REQUIRE(s.sync({"--overwrite"}) == 0);
  s.source.exec("DELETE FROM fresh");
  const std::string state = read_file(s.state_file());
  const Result later = s.sync({"--dry-run"});
  REQUIRE(later == 0);
  CHECK(plan_for(later, "fresh") == Containing("catch"));
  CHECK(s.target.count("fresh") == 10);
  CHECK(read_file(s.state_file()) == state);
}

TEST_ON(kMariadb, "a dry run names all the problems at once") {
  Scenario s(server, shared_server(kMysql));
  for (const char* table : {"occupied", "triggered", "narrower"}) {
    s.create_simple_table(table, 10);
    s.target.exec(s.source.definition(table));
  }
  s.source.exec(
      "CREATE TABLE versioned (id INT PRIMARY KEY) WITH SYSTEM VERSIONING;"
      "CREATE TABLE collated (name VARCHAR(9) COLLATE utf8mb4_nopad_bin PRIMARY KEY)");
  s.target.exec(
      "INSERT INTO occupied (id) VALUES (1); ALTER TABLE narrower DROP note;"
      "CREATE TRIGGER fires BEFORE INSERT ON triggered FOR EACH ROW SET NEW.v = 0");
  check_sync_refused(s, {"--dry-run"},
                     {"occupied", "triggered", "narrower", "versioned", "utf8mb4_nopad_bin"});
}

}  // namespace e2e
