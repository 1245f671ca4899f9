// Progress on standard error: bars on a terminal, and an occasional plain line elsewhere. One thread.
#pragma once

#include "core/state/state.h"

namespace mysync {

class Progress {
 public:
  explicit Progress(const Options& options);

  // Takes the bars away.
  ~Progress();

  // How often show() is worth calling.
  Duration interval() const { return Duration(has_bars_ ? 250 : 1000); }

  void show(const JobState& job);

 private:
  const bool has_bars_;
  Clock::time_point last_line_ = Clock::now();
};

}  // namespace mysync
