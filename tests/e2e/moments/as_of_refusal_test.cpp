// Where the binlog cannot give the past, --as-of says why. It never gives a near miss.
#include "support/e2e.h"
#include "support/interrupt.h"
#include "support/stories.h"

namespace e2e {
namespace {

void is_refused_after(Scenario& s, const std::string& writes, const std::string& reason) {
  CAPTURE(writes);
  const std::string position = s.source.gtid_position();
  s.connect_source().exec(writes);
  check_sync_refused(s, {"--table", "articles", "--as-of", position}, {reason});
}

TEST_ON(kAllFlavors, "--as-of refuses to cross DDL") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  is_refused_after(s, "ALTER TABLE articles ADD extra INT", "DDL");
  is_refused_after(s, "TRUNCATE articles", "TRUNCATE");
  is_refused_after(s, "CREATE TABLE fresh LIKE articles; RENAME TABLE articles TO old, fresh TO articles",
                   "DDL");
  s.source.exec("DROP TABLE articles");
  is_refused_after(s, "CREATE TABLE articles (id INT PRIMARY KEY)", "DDL");
}

TEST_ON(kAllFlavors, "--as-of refuses changes that have no full before image") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  is_refused_after(s, "SET binlog_row_image = MINIMAL; DELETE FROM articles WHERE id = 1",
                   "binlog_row_image");
  is_refused_after(s, "SET binlog_format = STATEMENT; UPDATE articles SET v = 0", "statement");
}

TEST_ON(kMysql57 | kMariadb | kMariadbNew, "--as-of refuses cascades that the server did not log") {
  Scenario s(server);
  s.create_simple_table("authors", 10);
  s.source.exec(
      "CREATE TABLE articles (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES authors (id) ON DELETE "
      "CASCADE);"
      "INSERT INTO articles SELECT id FROM authors");
  is_refused_after(s, "DELETE FROM authors WHERE id = 1", "cascade");
}

TEST_ON(kMysql | kMariadb, "--as-of refuses a keyless table that has changed") {
  Scenario s(server);
  s.source.exec("CREATE TABLE articles (a INT); INSERT INTO articles VALUES (1), (1)");
  is_refused_after(s, "DELETE FROM articles LIMIT 1", "key");
}

TEST_ON(kMysql57 | kMariadb, "--as-of refuses a moment whose binlog was purged") {
  const PrivateServer source(server.flavor);
  Scenario s(source, server);
  s.create_simple_table("articles", 50);
  const Args moments = {s.source.gtid_position(), s.source.file_position(), "2001-02-03 04:05:06Z"};
  change_three_rows(s.source, "articles");
  purge_binlog(s.source);
  for (const std::string& moment : moments) check_sync_refused(s, {"--as-of", moment}, {"purged"});
}

TEST_ON(kMysql | kMariadb, "--as-of refuses a moment that is yet to come or is no moment") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  const std::string offset = s.source.file_position();
  for (const std::string& moment : Args{s.source.gtid_position() + "000", offset + "000", "2099-01-01 00:00",
                                        "2020-02-30 10:00", "soon"}) {
    check_sync_refused(s, {"--as-of", moment}, {moment});
  }
}

TEST_ON(kAllFlavors, "--as-of refuses an offset inside a transaction") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  const std::string start = s.source.file_position();
  const std::string file = start.substr(0, start.find(':'));
  s.source.exec("BEGIN; DELETE FROM articles WHERE id = 1; DELETE FROM articles WHERE id = 2; COMMIT");
  const auto events =
      s.source.rows(format("SHOW BINLOG EVENTS IN '{}' FROM {}", file, start.substr(file.size() + 1)));
  for (const Row& event : events) {
    if (!event[2]->starts_with("Delete_rows")) continue;
    check_sync_refused(s, {"--as-of", format("{}:{}", file, *event[1])}, {"transaction"});
    return;
  }
  FAIL("the binlog has no row event");
}

TEST_ON(kMariadb, "--as-of is refused beside the options that it cannot honour") {
  Scenario s(server);
  s.create_simple_table("articles", 50);
  for (const Args& other :
       {Args{"--where", "id < 5"}, Args{"--follow"}, Args{"--verify"}, Args{"--snapshot"}}) {
    check_refusal(s.run(Args{"sync", "--as-of", "now"} + other), {other.front()});
  }
  CHECK(s.target.tables().empty());
}

TEST_ON(kMysql | kMariadb, "--as-of fails when the past is lost during its copy") {
  Scenario s(server);
  s.create_simple_table("articles", 500);
  s.points.pause("chunk-committed", 1);
  Process job = s.start_sync(stepwise({"--as-of", "now"}));
  s.points.await("chunk-committed", job);
  SUBCASE("to a TRUNCATE") {
    s.source.exec("TRUNCATE articles");
  }
  SUBCASE("to a partial image") {
    s.source.exec("SET binlog_row_image = MINIMAL; UPDATE articles SET v = 0");
  }
  s.points.clear();
  for (const Result& run : {job.wait(), resume(s)}) {
    CHECK(run.exit_code >= 2);
    CHECK(run.err == Containing("articles"));
  }
  CHECK(job_status(s)["status"].text() == "FAILED");
  CHECK_FALSE(job_status(s)["exact"].boolean());
}

TEST_ON(kMariadb, "an --as-of job whose binlog was purged is not resumed at the present") {
  const PrivateServer source(server.flavor);
  Scenario s(source, server);
  s.create_simple_table("articles", 500);
  kill_in_mid_copy(s, "articles", 2, {"--as-of", "now"});
  s.source.exec("UPDATE articles SET v = 0");
  purge_binlog(s.source);
  const Result run = resume(s);
  CHECK(run.exit_code >= 2);
  CHECK(run.err == Containing("purged"));
}

}  // namespace
}  // namespace e2e
