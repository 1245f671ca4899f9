// A `mysync sync` in small chunks, with one thread held at a named point while the test changes the world.
#pragma once

#include <thread>

#include "support/scenario.h"

namespace e2e {

// How long a test leaves a race open, for mysync to do the wrong thing if it is going to. Nothing shows from
// outside that it has dropped an event, or that it is rightly waiting. No test needs this time to pass.
inline constexpr Duration kRaceWindow = 60ms;

class HeldSync {
 public:
  static constexpr int kChunkRows = 10;

  // Returns once the point is reached, after `passes` arrivals.
  HeldSync(const Scenario& scenario, std::string point, int passes, const Args& args = {"--threads", "1"})
      : points_(scenario.points), point_(std::move(point)), process_(start(scenario, passes, args)) {
    points_.await(point_, process_);
  }

  Process& process() { return process_; }

  // Lets the events written so far reach mysync, and then lets the thread go.
  void release() {
    std::this_thread::sleep_for(kRaceWindow);
    points_.release(point_);
  }

  Result finish() {
    release();
    return process_.wait();
  }

 private:
  Process start(const Scenario& scenario, int passes, const Args& args) const {
    points_.pause(point_, passes);
    return scenario.start_sync(
        Args{"--chunk-rows", std::to_string(kChunkRows), "--checkpoint-interval", "20ms"} + args);
  }

  const Points& points_;
  std::string point_;
  Process process_;
};

}  // namespace e2e
