#include "cmd/pipeline/runner.h"

#include <algorithm>

#include "cmd/output/plan_report.h"
#include "cmd/output/report.h"
#include "cmd/plan/checks.h"
#include "core/base/log.h"
#include "core/server/codes.h"

namespace mysync {
namespace {

class Runner {
 public:
  Runner(const Options& options, Job& job, const std::function<void(Pipeline&)>& drive)
      : options_(options), job_(job), drive_(drive) {}

  void run() {
    std::optional<Clock::time_point> failing_since;
    Duration backoff = options_.replication.backoff_min;
    while (true) {
      const uint64_t work_before = work_done();
      try {
        attempt();
        return;
      } catch (const Error& error) {
        job_.scope().check();
        if (error.kind() == Error::Kind::kReplan) continue;
        // The next plan finds out what became of a binlog that the server will not serve.
        if (!job_.has_begun() ||
            (error.kind() != Error::Kind::kTransient && error.code() != code::kBinlogUnavailable))
          throw;
        if (!failing_since || work_done() != work_before || job_.state().activity == "follow") {
          failing_since = Clock::now();
          backoff = options_.replication.backoff_min;
        }
        if (Clock::now() + backoff > *failing_since + options_.retry_for)
          throw error.advising("gave up after --retry-for; mysync resume carries on");
        log::warn("{}; trying again in {:.1f}s", error.what(),
                  std::chrono::duration<double>(backoff).count());
      }
      job_.update([](JobState& state) {
        ++state.history.back().retries;
        state.activity.clear();
      });
      sleep_for(backoff, job_.scope().token());
      backoff = std::min(backoff * 2, options_.replication.backoff_max);
    }
  }

 private:
  uint64_t work_done() const {
    const Run run = job_.state().history.back();
    return run.rows_copied + run.changes_applied;
  }

  // The lease outlasts a pipeline, so that no other writer gets in while the source is away.
  void attempt() {
    if (!lease_ || lease_->scope().token().stop_requested()) {
      const uint64_t predecessor = lease_ ? lease_->holder() : 0;
      lease_ = std::make_unique<Lease>(options_.target, job_.scope().token(), predecessor);
    }
    StopScope scope(job_.scope().token());
    const std::stop_callback on_loss(lease_->scope().token(),
                                     [&] { scope.guard([&] { lease_->scope().check(); }); });
    std::optional<Pipeline> pipeline;
    bool finished = false;
    scope.guard([&] {
      pipeline.emplace(options_, job_, *lease_, scope).start();
      drive_(*pipeline);
      finished = true;
    });
    pipeline.reset();
    if (!finished) scope.check();
  }

  const Options& options_;
  Job& job_;
  const std::function<void(Pipeline&)>& drive_;
  std::unique_ptr<Lease> lease_;
};

int dry_run(const Options& options, Job& job) {
  try {
    Throttle throttle(options, job.scope().token());
    const Context context{options, job.scope(), throttle};
    Session session(context);
    Plan plan = make_plan(session, job.state(), options.overwrite, nullptr);
    for (const TablePlan& table : plan.tables) {
      const std::string& name = table.state.target_name;
      if (look_at_writer(session.target(), session.target_catalog().names(), name, Clock::now()).present)
        throw busy_error(name);
    }
    print_plan(plan, options);
    return plan.problems.empty() ? 0 : report_error(before_first_write(combined(plan.problems)));
  } catch (const Error& error) {
    throw before_first_write(error);
  }
}

// Nothing for success, which includes stopping a follower that had caught up.
std::optional<Error> outcome(const Options& options, Job& job, const std::function<void(Pipeline&)>& drive) {
  try {
    Runner(options, job, drive).run();
    return std::nullopt;
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::kStopped) {
      if (job.has_caught_up()) return std::nullopt;
      return error.advising(job.has_begun() ? "mysync resume carries on" : "nothing was written");
    }
    if (!job.has_begun()) return before_first_write(error);
    return error.kind() == Error::Kind::kRefused ? error.as(Error::Kind::kFailed) : error;
  } catch (const std::exception& error) {
    return failed("{}", error.what());
  }
}

}  // namespace

int run_job(Invocation& invocation, const std::string& command, const std::function<void(Pipeline&)>& drive) {
  const Options& options = invocation.options;
  Job job(invocation, command);
  if (options.dry_run) return dry_run(options, job);
  std::optional<Error> error = outcome(options, job, drive);
  if (error && error->kind() == Error::Kind::kBusy && !job.has_begun())
    throw Error(*error);  // Not a run of this job.
  try {
    job.end(error ? &*error : nullptr);
  } catch (const Error& unsaved) {
    job.update([&](JobState& state) { state.history.back().status = Status::kFailed; });
    if (!error) error = unsaved;
  }
  if (error && !job.has_begun()) throw Error(*error);
  print_result(job.state(), options, true);
  return error ? report_error(*error) : 0;
}

}  // namespace mysync
