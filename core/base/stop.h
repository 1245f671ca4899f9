// How threads wait, and how the first error among them stops the rest.
#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <stop_token>

namespace mysync {

using Clock = std::chrono::steady_clock;
using Duration = std::chrono::milliseconds;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// Both throw Error::Kind::kStopped once `stop` is requested.
void throw_if_stopped(const std::stop_token& stop);
void sleep_for(Clock::duration duration, const std::stop_token& stop);

// A group of threads that end together: when the parent token stops, or when one of them fails. The first
// failure sticks. Any thread may call it.
class StopScope {
 public:
  explicit StopScope(const std::stop_token& parent) : link_(parent, [this] { stop(); }) {}

  std::stop_token token() const { return source_.get_token(); }
  void stop() { source_.request_stop(); }

  // What fails after the stop is the stop's doing, and is not recorded.
  void fail(std::exception_ptr error);

  // Runs a thread's body, and turns what it throws into fail().
  void guard(const std::function<void()>& body) noexcept;

  // Throws the first failure, or kStopped where the scope stopped without one.
  void check() const;

 private:
  mutable std::mutex mutex_;
  std::exception_ptr first_;
  std::stop_source source_;
  std::stop_callback<std::function<void()>> link_;
};

}  // namespace mysync
