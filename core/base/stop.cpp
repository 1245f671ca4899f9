#include "core/base/stop.h"

#include <condition_variable>

#include "core/base/error.h"

namespace mysync {

void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Error(Error::Kind::kStopped, "stopped");
}

void sleep_for(Clock::duration duration, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, duration, [] { return false; });
  throw_if_stopped(stop);
}

void StopScope::fail(std::exception_ptr error) {
  {
    const std::lock_guard lock(mutex_);
    if (!first_ && !source_.stop_requested()) first_ = std::move(error);
  }
  stop();
}

void StopScope::guard(const std::function<void()>& body) noexcept {
  try {
    body();
  } catch (...) {
    fail(std::current_exception());
  }
}

void StopScope::check() const {
  const std::lock_guard lock(mutex_);
  if (first_) std::rethrow_exception(first_);
  throw_if_stopped(token());
}

}  // namespace mysync
