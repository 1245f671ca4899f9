// Waiting for a condition, so that no test sleeps and hopes.
#pragma once

#include <chrono>
#include <functional>
#include <string>

namespace e2e {

using namespace std::chrono_literals;
using Duration = std::chrono::milliseconds;

// Only a test that is about to fail waits this long.
inline constexpr Duration kPatience = 60s;

// Returns false if the condition is still false after `timeout`.
[[nodiscard]] bool eventually(const std::function<bool()>& condition, Duration timeout = kPatience);

// Throws instead, naming `what` was waited for.
void wait_until(const std::string& what, const std::function<bool()>& condition,
                Duration timeout = kPatience);

}  // namespace e2e
