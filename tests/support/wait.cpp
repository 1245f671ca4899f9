#include "support/wait.h"

#include <algorithm>
#include <stdexcept>
#include <thread>

namespace e2e {

bool eventually(const std::function<bool()>& condition, Duration timeout) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  for (Duration pause = 1ms; !condition(); pause = std::min<Duration>(pause + 1ms, 50ms)) {
    if (std::chrono::steady_clock::now() >= deadline) return false;
    std::this_thread::sleep_for(pause);
  }
  return true;
}

void wait_until(const std::string& what, const std::function<bool()>& condition, Duration timeout) {
  if (!eventually(condition, timeout)) throw std::runtime_error("timed out waiting until " + what);
}

}  // namespace e2e
