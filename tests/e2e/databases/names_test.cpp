// Any name that the server allows works, and so does a great number of them.
#include "support/catalog.h"
#include "support/e2e.h"
#include "support/stories.h"

namespace e2e {
namespace {

Args odd_names() {
  std::string accents;
  for (int i = 0; i < 64; ++i) accents += "é";
  return {"select",      "back`tick",   "a.b",   "two words",
          "it's \"so\"", "back\\slash", "50%_?", "{0}",
          "../up",       "a,b=c",       "1e10",  "注文",
          "заказы",      "/* -- #",     accents, std::string(64, 'x')};
}

}  // namespace

TEST_ON(kAllFlavors, "odd names of tables and columns and indexes are copied and followed") {
  Scenario s(server);
  std::string rows;
  std::string statements = "SET binlog_format = STATEMENT";
  for (const std::string& name : odd_names()) {
    s.source.exec(
        format("CREATE TABLE {0} ({0} INT PRIMARY KEY, `from` INT, UNIQUE KEY {0} (`from`));"
               "INSERT INTO {0} VALUES (1, 1), (2, 2), (3, 3)",
               backticked(name)));
    rows += format("UPDATE {0} SET {0} = 9 WHERE {0} = 1;", backticked(name));
    statements += format(";DELETE FROM {0} WHERE {0} = 2", backticked(name));
  }
  check_caught_up(s, {rows + "DO 0", statements}, {"--chunk-rows", "2"});
  CHECK(indexes_in(s.target) == indexes_in(s.source));

  const Result checked = s.run({"checksum", "--json"});
  REQUIRE(checked == 0);
  for (const std::string& name : odd_names()) CHECK(Json(checked).table(name)["status"].text() == "EQUAL");
}

TEST_ON(kMariadb, "an odd name can be chosen with --table and its job stays in the state folder") {
  Scenario s(server);
  for (const std::string& name : odd_names()) s.create_simple_table(name, 2);
  for (const std::string& name : odd_names()) {
    INFO(name);
    const Result run = s.sync({"--table", name, "--json"});
    REQUIRE(run == 0);
    CHECK(Json(run)["tables"].size() == 1);
  }
  CHECK(s.differences() == "");
  CHECK(files_in(s.state_dir, ".toml").size() == odd_names().size());
  CHECK(Json(s.run({"status", "--json"}))["jobs"].size() == odd_names().size());
}

TEST_ON(kAllFlavors, "databases with odd names are given percent-encoded") {
  Scenario s(server);
  const std::string from = backticked(s.source_db + " é`.x");
  const std::string to = backticked(s.target_db + " é`.x");
  s.source.exec(format("CREATE DATABASE {0}; USE {0}", from));
  s.create_simple_table("t", 5);
  s.source.exec("CREATE VIEW v AS SELECT id FROM t");
  s.env["MYSYNC_SOURCE"] = server.uri(s.source_db + "%20%C3%A9%60.x");
  s.env["MYSYNC_TARGET"] = server.uri(s.target_db + "%20%C3%A9%60.x");
  CHECK(s.sync() == 0);
  s.target.exec("USE " + to);
  check_copies_and_streams(s);
  s.source.exec("DROP DATABASE " + from);
  CHECK(s.target.count("v") == 5);
  s.target.exec("DROP DATABASE " + to);
}

TEST_ON(kMariadb, "two thousand tables go in one job") {
  constexpr int kTables = 2000;
  Scenario s(server);
  std::string contents;
  for (int i = 0; i < kTables; ++i) {
    s.source.exec(
        format("CREATE TABLE t{0} (id INT PRIMARY KEY, v INT); INSERT INTO t{0} VALUES (1, {0})", i));
    contents += format("{0}SELECT CONCAT_WS(' ', {1}, id, v) FROM t{1}", i == 0 ? "" : " UNION ALL ", i);
  }
  REQUIRE(s.sync() == 0);
  for (int i = 0; i < kTables; i += 10) s.source.exec(format("INSERT INTO t{} VALUES (2, 0)", i));
  const Result again = s.sync({"--json"});
  REQUIRE(again == 0);
  CHECK(Json(again)["tables"].size() == kTables);
  CHECK(s.target.column(contents) == s.source.column(contents));
}

}  // namespace e2e
