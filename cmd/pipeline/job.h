// A job's state during one run, and the thread that saves and shows it. Any thread may call it.
#pragma once

#include <mutex>
#include <thread>

#include "applier/copier.h"
#include "cmd/commands.h"
#include "core/state/store.h"

namespace mysync {

class Job {
 public:
  // Takes the job's lock and loads its state, or starts an empty one. A dry run takes no lock.
  Job(const Invocation& invocation, const std::string& command);
  ~Job() { scope_.stop(); }

  // It stops on a signal, and fails if the state cannot be saved.
  StopScope& scope() { return scope_; }

  // With the tables as they stand in the attached copier.
  JobState state() const;

  // `change` runs under the lock. A position may be set only once the tables show all that came before it.
  void update(const std::function<void(JobState&)>& change);
  void set_activity(const std::string& activity);

  // Whether it has followed in this run, and has no table to copy or compare now.
  bool has_caught_up() const;

  // All that the source had committed at that time has been flushed.
  void note_flushed(Clock::time_point time);

  // Until detach(), which keeps the tables' last states.
  void attach(const Copier& copier, const Throttle& throttle);
  void detach();

  void save();

  // The first save, after which the target may be written. It does nothing more the second time.
  void begin();
  bool has_begun() const { return begun_; }

  // Records the outcome; `error` is null for success. A job that has no state file yet gets none.
  JobState end(const Error* error);

 private:
  JobState collect() const;
  void keep_saving();

  const Invocation& invocation_;
  const StateStore store_;
  std::optional<JobLock> lock_;
  StopScope scope_;
  bool has_file_ = false;
  bool begun_ = false;

  mutable std::mutex mutex_;
  JobState state_;
  bool has_followed_ = false;
  const Copier* copier_ = nullptr;
  const Throttle* throttle_ = nullptr;
  std::optional<Clock::time_point> flushed_at_;

  std::mutex saving_;  // So that an older state never replaces a newer one.
  std::jthread saver_;
};

int64_t epoch_milliseconds();

}  // namespace mysync
