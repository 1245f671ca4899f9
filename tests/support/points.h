// Holds or kills mysync-testing at its named points, so that a race repeats exactly.
#pragma once

#include <string>

#include "support/process.h"

namespace e2e {

class Points {
 public:
  // What MYSYNC_POINTS is set to.
  const std::string& folder() const { return folder_.path(); }

  // Holds the one thread that reaches the point after `passes` arrivals. Arrivals count from the start of
  // the process.
  void pause(const std::string& name, int passes = 0) const;
  bool reached(const std::string& name) const;
  void await(const std::string& name, Process& process) const;
  void release(const std::string& name) const;

  // Every process kills itself there, until clear().
  void crash(const std::string& name, int passes = 0) const;

  // Disarms every point, and releases every thread.
  void clear() const;

 private:
  TempDir folder_;
};

}  // namespace e2e
