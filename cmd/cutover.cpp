// mysync cutover. Each step that others can see is saved in the state first, so that after a kill `status`
// can say how far it got, and a second cutover can finish it.
#include <algorithm>
#include <thread>

#include "chunker/table_lock.h"
#include "cmd/jobs.h"
#include "cmd/pipeline/objects.h"
#include "cmd/pipeline/runner.h"
#include "cmd/plan/checks.h"
#include "cmd/process/shell.h"
#include "core/base/log.h"
#include "core/base/point.h"
#include "core/base/text.h"
#include "core/schema/sql.h"

namespace mysync {
namespace {

using namespace std::chrono_literals;
using Step = JobState::Cutover;

constexpr int kLockTries = 3;
constexpr int kApproaches = 10;
constexpr auto kNearlyLevel = 30ms;

class Handover {
 public:
  Handover(const Invocation& invocation, Pipeline& pipeline)
      : options_(invocation.options),
        environment_(invocation.environment),
        pipeline_(pipeline),
        job_(pipeline.job()),
        source_(pipeline.session().source()),
        stop_(source_.stop_token()),
        began_at_(job_.state().cutover),
        was_in_use_(job_.state().target_in_use),
        objects_(pipeline.session(), pipeline.plan()) {}

  void run() {
    objects_.check(job_.state(), true);
    job_.set_activity("cutover");
    job_.update([&](JobState& state) { objects_.record_waiting(state); });
    record(Step::kPreparing);
    pipeline_.work_alone();
    if (!pipeline_.plan().tables.empty()) {
      try {
        lock();
        hand_over();
      } catch (const Error& error) {
        back_out();
        // The user chose this moment, and CMD must not run twice unasked.
        throw error.kind() == Error::Kind::kTransient && executed_ ? error.as(Error::Kind::kFailed) : error;
      }
    }
    objects_.start_events();
    record(Step::kDone);
  }

 private:
  void record(Step step) {
    job_.update([&](JobState& state) {
      state.cutover = std::max(step, began_at_);
      state.target_in_use = executed_ || was_in_use_;
    });
    job_.save();
  }

  void lock() {
    std::vector<std::string> names;
    for (const TablePlan& table : pipeline_.plan().tables) names.push_back(quote_name(table.tables.source));
    for (const std::string& sequence : objects_.sequence_names())
      names.push_back(quote_name(options_.source.database, sequence));
    Connection helper(options_.source, stop_);
    for (int tries = 0; tries < kLockTries; ++tries) {
      sleep_for(500ms * tries, stop_);  // The writes that queued behind the last request go first.
      for (int i = 0; i < kApproaches; ++i) {
        const Clock::time_point start = Clock::now();
        pipeline_.catch_up();
        if (Clock::now() - start < kNearlyLevel) break;
      }
      blocked_since_ = Clock::now();
      // Only a write lock lets its holder rename the tables, with no gap for a waiting write.
      if (try_lock_tables(source_, helper, names, options_.cutover.rename_source ? "WRITE" : "READ",
                          options_.cutover.lock_timeout))
        return;
      log::warn("source: the tables could not be locked in time");
    }
    throw failed(
        "source: a long transaction keeps the tables from being locked; nothing has changed, so try again, "
        "or raise --lock-timeout");
  }

  void hand_over() {
    pipeline_.session().freeze();
    reach_point("cutover-locked", stop_);
    {
      StopScope& scope = pipeline_.session().context().scope;
      const std::jthread watchdog([&](const std::stop_token& done) {
        StopScope(done).guard([&] {
          sleep_for(options_.cutover.max_block - (Clock::now() - blocked_since_), done);
          scope.fail(std::make_exception_ptr(failed(
              "the last flush took longer than --max-block, so the source's tables were let go; try again")));
        });
      });
      pipeline_.catch_up();
      reach_point("cutover-flushed", stop_);
      pipeline_.carry_counters();
      objects_.carry_sequences();
      objects_.make_waiting();
    }
    reach_point("cutover-prepared", stop_);
    if (!options_.cutover.exec.empty() && began_at_ != Step::kRenaming) execute();
    if (options_.cutover.rename_source) rename();
    unlock_tables(source_);
    const double blocked = seconds_since(blocked_since_);
    job_.update([&](JobState& state) { state.blocked_seconds = blocked; });
    log::info("cut over; writes were blocked for {:.0f} ms", blocked * 1000);
  }

  void execute() {
    source_.execute("DO 1");  // The lock is still ours.
    executed_ = true;
    record(Step::kSwitching);
    const JobState state = job_.state();
    std::vector<std::string> variables = environment_;
    variables.insert(variables.end(),
                     {"MYSYNC_JOB=" + state.job, "MYSYNC_POSITION=" + state.position.value().text()});
    const std::string problem =
        run_shell(options_.cutover.exec, variables, options_.cutover.max_block, stop_);
    throw_if_stopped(stop_);
    if (!problem.empty()) {
      executed_ = false;
      throw failed("the --exec command {}; the source is as it was, so try again", problem);
    }
    reach_point("cutover-executed", stop_);
  }

  void rename() {
    record(Step::kRenaming);
    std::vector<std::string> pairs;
    for (const TablePlan& table : pipeline_.plan().tables) {
      pairs.push_back(fmt::format("{} {} {}", quote_name(table.tables.source),
                                  source_.flavor().renames_under_lock() ? "TO" : "RENAME TO",
                                  quote_name(options_.source.database, old_name(table.state.name))));
    }
    if (source_.flavor().renames_under_lock()) pairs = {join(pairs, ", ")};
    for (const std::string& pair : pairs) {
      try {
        source_.execute((source_.flavor().renames_under_lock() ? "RENAME TABLE " : "ALTER TABLE ") + pair);
      } catch (const Error& error) {
        renamed_ |= error.kind() != Error::Kind::kFailed;  // There is no telling.
        throw;
      }
      renamed_ = true;
      reach_point("cutover-renamed", stop_);
    }
  }

  // If this fails too, the next run drops the triggers.
  void back_out() {
    source_.hang_up();  // The target may be stuck, so the lock goes first.
    if (executed_ || renamed_) {
      log::warn("the cutover is half done; run it again to finish it");
      return;
    }
    record(Step::kPreparing);

    objects_.drop_waiting(job_);
    record(Step::kNone);
  }

  const Options& options_;
  const std::vector<std::string>& environment_;
  Pipeline& pipeline_;
  Job& job_;
  Connection& source_;
  const std::stop_token stop_;
  const Step began_at_;
  const bool was_in_use_;
  Objects objects_;
  Clock::time_point blocked_since_;
  bool executed_ = false;
  bool renamed_ = false;
};

}  // namespace

int run_cutover(Invocation& invocation) {
  Options& options = invocation.options;
  if (!options.cutover.rename_source && options.cutover.exec.empty())
    throw refused("cutover needs --rename-source, --exec CMD, or both");
  const StateStore store(options.state_dir);
  const std::optional<std::string> job = choose_job(store, options);
  if (!job) throw refused("there is no job in {} to cut over; start one with mysync sync", store.folder());
  const JobState state = load_job(store, *job);
  if (state.cutover == Step::kDone) throw refused("job '{}' has been cut over already", *job);
  adopt_job(state, invocation);
  options.follow = options.snapshot = false;
  options.cutover.rename_source |= state.cutover == Step::kRenaming;
  try {
    check_cutover(options, state, invocation.stop);
  } catch (const Error& error) {
    throw before_first_write(error);
  }
  if (store.runner(*job) && state.history.back().command == "cutover")
    throw Error(Error::Kind::kBusy, "a cutover of this job is in progress");
  if (stop_runner(store, *job, invocation.stop))
    log::info("took over from the running job; if this cutover fails, start that again");
  return run_job(invocation, "cutover", [&](Pipeline& pipeline) {
    pipeline.bring_level();
    Handover(invocation, pipeline).run();
  });
}

}  // namespace mysync
