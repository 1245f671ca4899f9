// With the rename, a write is either on the target or was refused by the source.
#include <future>

#include "support/catalog.h"
#include "support/e2e.h"

namespace e2e {
namespace {

constexpr unsigned kNoSuchTable = 1146;

// Inserts the ids from `first` up until the table is gone, and returns how many the source acknowledged.
int insert_until_renamed(Sql sql, const std::string& table, int first, const std::stop_token& stop) {
  int id = first;
  for (; !stop.stop_requested(); ++id) {
    const unsigned error = sql.try_exec(format("INSERT INTO {} (id) VALUES ({})", table, id));
    if (error == kNoSuchTable) break;
    if (error != 0) throw SqlError(error, format("a write to {} met error {}", table, error));
    std::this_thread::sleep_for(1ms);
  }
  return id - first;
}

class Writer {
 public:
  Writer(const Scenario& s, const std::string& table, int first)
      : table_(table),
        first_(first),
        acknowledged_(std::async(std::launch::async, insert_until_renamed, s.connect_source(), table, first,
                                 stop_.get_token())) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { stop_.request_stop(); }

  // Returns how many writes were acknowledged, having checked that the target has just those.
  int check_against(Sql& target) {
    REQUIRE(acknowledged_.wait_for(kPatience) == std::future_status::ready);
    const int count = acknowledged_.get();
    INFO(table_);
    CHECK(target.count(table_, format("id BETWEEN {} AND {}", first_, first_ + kSpan - 1)) == count);
    return count;
  }

  static constexpr int kSpan = 1'000'000;

 private:
  std::string table_;
  int first_;
  std::stop_source stop_;
  std::future<int> acknowledged_;
};

void create_tables(Scenario& s) {
  for (const char* table : {"a", "m", "z"}) s.create_simple_table(table, 10);
}

}  // namespace

TEST_ON(kAllFlavors, "in a cutover under load every acknowledged write is on the target") {
  Scenario s(server, sibling_of(server));
  create_tables(s);
  Writer writers[] = {
      {s, "a", Writer::kSpan}, {s, "a", 2 * Writer::kSpan}, {s, "m", Writer::kSpan}, {s, "z", Writer::kSpan}};
  Process follower = s.start_sync({"--follow"});
  wait_until_following(s, follower);
  REQUIRE(s.run({"cutover", "--rename-source"}) == 0);
  CHECK(follower.wait() == 0);
  for (Writer& writer : writers) CHECK(writer.check_against(s.target) > 0);
  for (const std::string table : {"a", "m", "z"}) {
    CHECK(differences(dump(s.source, table + "_old"), dump(s.target, table)) == "");
  }
}

TEST_ON(kAllFlavors, "a write that waited on the cutover's lock does not land in the old table") {
  Scenario s(server);
  create_tables(s);
  REQUIRE(s.sync() == 0);
  // Destroyed after the cutover, whose lock they wait for.
  std::optional<Writer> first;
  std::optional<Writer> last;
  s.points.pause("cutover-locked");
  Process cutover = s.start({"cutover", "--rename-source"});
  s.points.await("cutover-locked", cutover);
  first.emplace(s, "a", Writer::kSpan);
  last.emplace(s, "z", Writer::kSpan);
  cutover.wait_until("both writes wait", [&] { return sessions_waiting_for_tables(s.source) >= 2; });
  s.points.release("cutover-locked");
  REQUIRE(cutover.wait() == 0);
  CHECK(first->check_against(s.target) == 0);
  CHECK(last->check_against(s.target) == 0);
  CHECK(s.source.count("a_old") + s.source.count("z_old") == 20);
}

}  // namespace e2e
