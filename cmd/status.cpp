// mysync status.
#include "cmd/jobs.h"
#include "cmd/output/report.h"

namespace mysync {

int run_status(Invocation& invocation) {
  const Options& options = invocation.options;
  const StateStore store(options.state_dir);
  std::vector<JobState> jobs;
  int code = 0;
  std::vector<std::string> names = {options.job};
  if (options.job.empty()) names = store.jobs();
  for (const std::string& name : names) {
    try {
      // A run saves its outcome before it lets go of the lock, so the lock is looked at on both sides.
      const bool was_running = store.runner(name).has_value();
      Run& run = jobs.emplace_back(load_job(store, name)).history.back();
      if (run.status == Status::kInProgress && !was_running && !store.runner(name))
        run.status = Status::kInterrupted;
    } catch (const Error& error) {
      if (!options.job.empty()) throw;
      code = report_error(error);
    }
  }
  if (code == 0 || !jobs.empty() || options.json) print_status(jobs, options);
  return code;
}

}  // namespace mysync
