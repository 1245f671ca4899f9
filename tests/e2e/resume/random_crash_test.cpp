// SIGKILL at random moments under random writes. CRASH_KILLS (for each server) and CRASH_SEED choose the run;
// scripts/crash-test sets them, and adds up the line of totals that each server prints.
#include <algorithm>
#include <iterator>

#include "support/e2e.h"
#include "support/interrupt.h"

namespace e2e {
namespace {

constexpr int kRows = 600;

int setting(const char* name, int otherwise) {
  const std::string value = environment(name);
  return value.empty() ? otherwise : std::stoi(value);
}

struct Totals {
  int kills = 0;
  int comparisons = 0;
  size_t wrong_rows = 0;
  std::map<std::string, int> kills_by_phase;
};

// One job, from an empty target to following.
class Round {
 public:
  Round(const Server& server, Random& random, Totals& totals) : s_(server), random_(random), totals_(totals) {
    create_churn_table(s_.source, "numbered", kRows);
    create_collated_table(s_.source, "named", kRows);
    create_accounts(s_.source, kRows / 4);
  }

  // Later writes would mend a wrong row by chance, so the tables are compared after every few kills.
  void kill_and_compare(int kills) {
    Workload writes(s_.connect_source(), random_.between(0, 1 << 30), mixed_writes(), 2ms);
    for (int i = 0; i < kills; ++i) kill_once();
    writes.stop();
    REQUIRE(s_.sync() == 0);
    ++totals_.comparisons;
    for (const std::string& table : s_.source.tables()) {
      totals_.wrong_rows += wrong_rows(table);
      CHECK(s_.target.definition(table) == s_.source.definition(table));
    }
    CHECK(s_.differences() == "");
  }

 private:
  static Workload::Step mixed_writes() {
    const std::vector steps = {churn("numbered", kRows), collated_churn("named", kRows),
                               transfers(kRows / 4)};
    return [steps](Sql& sql, Random& random) { steps[random.between(0, 4) / 2](sql, random); };
  }

  std::string saved_state() const {
    const auto files = files_in(s_.state_dir, ".toml");
    return files.empty() ? "" : read_file(files.front());
  }

  // Both ways of carrying on are used. With --follow the process is still there to be killed.
  Args command() {
    const bool by_resume = random_.between(0, 1) == 0 && !saved_state().empty();
    return {by_resume ? "resume" : "sync",
            "--follow",
            "--no-verify",
            format("--threads={}", random_.between(1, 4)),
            format("--chunk-rows={}", random_.between(20, 120)),
            format("--max-rate={}", random_.between(3000, 12000)),
            format("--checkpoint-interval={}ms", random_.between(2, 40))};
  }

  void kill_once() {
    const std::string before = saved_state();
    Process job = s_.start(command());
    // Most kills are timed from the run's first save, so that a slow machine does not spend them on start-up.
    if (random_.between(0, 5) != 0) job.wait_until("it saves", [&] { return saved_state() != before; });
    std::this_thread::sleep_for(std::chrono::microseconds(random_.between(0, 160'000)));
    REQUIRE(job.stop(SIGKILL) == kKilled);
    ++totals_.kills;
    ++totals_.kills_by_phase[saved_state() == before ? "start" : earliest_phase()];
  }

  std::string earliest_phase() const {
    const std::string lines = s_.run({"status"}).out;
    for (const char* phase : {"copy", "compare", "index"}) {
      if (lines == Containing(format("phase={}", phase))) return phase;
    }
    return "follow";
  }

  // A changed row counts twice: once as missing, and once as unexpected.
  size_t wrong_rows(const std::string& table) {
    std::vector<Row> wrong;
    std::ranges::set_symmetric_difference(dump(s_.source, table).rows, dump(s_.target, table).rows,
                                          std::back_inserter(wrong));
    return wrong.size();
  }

  Scenario s_;
  Random& random_;
  Totals& totals_;
};

TEST_ON(kAllFlavors, "random kills under random writes leave no wrong row") {
  const int kills = setting("CRASH_KILLS", 10);
  const int seed = setting("CRASH_SEED", 1);
  CAPTURE(seed);
  Random random(uint64_t{16} * seed + server.flavor);
  Totals totals;
  while (totals.kills < kills) {
    Round round(server, random, totals);
    for (const int most : {9, 2}) {  // during the first copy, and then while it only catches up
      const int some = std::min(random.between(1, most), kills - totals.kills);
      if (some > 0) round.kill_and_compare(some);
    }
  }
  std::string phases;
  for (const auto& [phase, count] : totals.kills_by_phase) phases += format(" in_{}={}", phase, count);
  fmt::print("crash-totals server={} kills={} comparisons={} wrong_rows={}{}\n", flavor_name(server.flavor),
             totals.kills, totals.comparisons, totals.wrong_rows, phases);
  CHECK(totals.wrong_rows == 0);
}

}  // namespace
}  // namespace e2e
