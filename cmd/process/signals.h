// SIGINT and SIGTERM, turned into a stop request.
#pragma once

#include <stop_token>

namespace mysync {

// To be called once, before any other thread starts. If the process has not ended 25 seconds after a signal,
// it is ended as by a kill, which the state file is made to survive.
std::stop_token watch_signals();

// 0 until there has been one.
int caught_signal();

}  // namespace mysync
