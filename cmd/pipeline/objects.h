// Which views, routines, sequences, triggers and events belong to a job, and when each reaches the target.
// It is for the pipeline's own thread.
#pragma once

#include "applier/schema/objects.h"
#include "cmd/pipeline/job.h"
#include "cmd/plan/plan.h"

namespace mysync {

class Objects {
 public:
  // Reads their definitions as they are now.
  Objects(Session& session, const Plan& plan);

  // Refuses what could not be made. For a cutover, that includes triggers and events.
  void check(const JobState& saved, bool for_cutover = false);

  // Tables may take their defaults from sequences, so those come first.
  void make_sequences(Job& job);
  void carry_sequences();
  std::vector<std::string> sequence_names() const;

  void make_views_and_routines(Job& job);
  void announce_waiting() const;

  // For a cutover. They must be recorded in the saved state before they are made.
  void record_waiting(JobState& state) const;
  void make_waiting();

  // Events are made disabled, as they would write to a target that may yet go back to following.
  void start_events();
  void drop_waiting(Job& job);

 private:
  bool belongs(const StoredObject& object, const std::set<std::string>& tables) const;
  std::vector<const StoredObject*> outdated(const JobState& state,
                                            const std::function<bool(const StoredObject&)>& wanted);
  void make(Job& job, const std::function<bool(const StoredObject&)>& wanted);
  ObjectMaker& maker();

  Session& session_;
  const Options& options_;
  const Plan& plan_;
  std::vector<StoredObject> objects_;
  std::vector<std::string> left_behind_;
  std::optional<ObjectMaker> maker_;
};

}  // namespace mysync
