// What cron and a monitoring system see: --quiet, plain output, and --metrics-file.
#include <sys/stat.h>

#include <algorithm>
#include <ctime>
#include <sstream>

#include "support/e2e.h"

namespace e2e {
namespace {

// A reading of the Prometheus text format that insists on a TYPE for each family and one sample a series.
class Metrics {
 public:
  explicit Metrics(const std::string& path) : text_(read_file(path)) {
    INFO(text_);
    REQUIRE(text_.ends_with('\n'));
    std::istringstream lines(text_);
    for (std::string line; std::getline(lines, line);) {
      if (line.starts_with('#')) continue;
      const size_t gap = line.rfind(' ');
      REQUIRE(text_ == Containing("# TYPE " + line.substr(0, line.find_first_of("{ ")) + " "));
      REQUIRE(samples_.emplace(line.substr(0, gap), std::stod(line.substr(gap))).second);
    }
  }

  // The sample for that table of the family whose name holds `word`.
  double of(const std::string& word, const std::string& table = "t") const {
    for (const auto& [series, value] : samples_) {
      const std::string family = series.substr(0, series.find('{'));
      if (Containing(word) == family && Containing("table=\"" + table + '"') == series) return value;
    }
    throw std::runtime_error(format("no {} for table {} in:\n{}", word, table, text_));
  }

 private:
  std::string text_;
  std::map<std::string, double> samples_;
};

ino_t inode_of(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? status.st_ino : 0;
}

}  // namespace

TEST_ON(kMariadb, "--quiet prints nothing unless there is an error") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  s.source.exec("CREATE TRIGGER waits BEFORE INSERT ON t FOR EACH ROW SET NEW.v = 0");
  for (const char* command : {"sync", "resume", "checksum"}) {
    const Result run = s.run({command, "--quiet"});
    CHECK(run == 0);
    CHECK(run.out + run.err == "");
  }
  CHECK(s.differences() == "");
  CHECK(Json(s.sync({"--quiet", "--json"}))["status"].text() == "COMPLETED");

  const Result refused = s.sync({"--quiet", "--table", "absent"});
  CHECK(refused == 2);
  CHECK(refused.err == Containing("absent"));
  // Cron sends mail only if something is printed.
  s.target.exec("DELETE FROM t WHERE id = 1");
  const Result different = s.run({"checksum", "--quiet"});
  CHECK(different == 1);
  CHECK(different.out + different.err != "");
}

TEST_ON(kMariadb, "without a terminal the output is plain and --verbose adds to the log alone") {
  Scenario s(server);
  s.create_simple_table("t", 500);
  const Result copy = s.run({"sync", "--chunk-rows", "50"});
  REQUIRE(copy == 0);
  CHECK((copy.out + copy.err).find_first_of("\x1b\r") == std::string::npos);
  CHECK(copy.out.starts_with("table=t status=COMPLETED rows=500 "));

  const Result verbose = s.run({"sync", "--chunk-rows", "50", "--rename", "t=u", "--verbose", "--json"});
  CHECK(std::ranges::count(verbose.err, '\n') > std::ranges::count(copy.err, '\n'));
  CHECK(Json(verbose)["status"].text() == "COMPLETED");
}

TEST_ON(kMariadb, "the metrics file tells of a run that succeeded and of one that failed") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  const std::string path = s.home / "mysync.prom";
  const auto started = static_cast<double>(std::time(nullptr));
  REQUIRE(s.sync({"--metrics-file", path}) == 0);
  const Metrics copied(path);
  CHECK(copied.of("in_progress") == 0);
  CHECK(copied.of("rows") == 50);
  CHECK(copied.of("errors") == 0);
  CHECK(copied.of("duration") > 0);
  CHECK(copied.of("last_success") >= started);

  s.source.exec("ALTER TABLE t ADD extra INT");
  REQUIRE(s.sync({"--metrics-file", path}) == 5);
  const Metrics failed(path);
  CHECK(failed.of("in_progress") == 0);
  CHECK(failed.of("errors") > 0);
  CHECK(failed.of("last_success") == copied.of("last_success"));
}

TEST_ON(kMariadb, "a follower keeps replacing the metrics file") {
  Scenario s(server);
  s.create_simple_table("t", 50);
  const std::string path = s.home / "mysync.prom";
  Process follower = s.start_sync({"--follow", "--metrics-file", path, "--checkpoint-interval", "20ms"});
  wait_until_following(s, follower);
  follower.wait_until("there are metrics", [&] { return file_exists(path); });
  const ino_t first = inode_of(path);
  s.source.exec("UPDATE t SET v = 0 WHERE id <= 3");
  follower.wait_until("another file takes its place", [&] { return inode_of(path) != first; });
  follower.wait_until("the changes are counted", [&] { return Metrics(path).of("changes") == 3; });
  CHECK(Metrics(path).of("in_progress") == 1);
  CHECK(Metrics(path).of("lag") >= 0);
  REQUIRE(follower.stop() == 0);
  CHECK(Metrics(path).of("in_progress") == 0);
  // The collector that reads it runs as another user.
  struct stat status {};
  REQUIRE(stat(path.c_str(), &status) == 0);
  CHECK((status.st_mode & S_IROTH) != 0);
}

TEST_ON(kMariadb, "a table's name is escaped in the metrics file") {
  Scenario s(server);
  s.create_simple_table("a\"b\\c\nd é", 7);
  REQUIRE(s.sync({"--metrics-file", "mysync.prom"}) == 0);
  CHECK(Metrics(s.home / "mysync.prom").of("rows", R"(a\"b\\c\nd é)") == 7);
}

TEST_ON(kMariadb, "a metrics file that cannot be written is named") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  write_file(s.home / "file", "");
  CHECK(s.sync({"--metrics-file", s.home / "file/mysync.prom"}).err == Containing("file/mysync.prom"));
}

}  // namespace e2e
