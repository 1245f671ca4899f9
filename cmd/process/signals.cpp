#include "cmd/process/signals.h"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

namespace mysync {
namespace {

std::atomic<int> signal_number = 0;

}  // namespace

std::stop_token watch_signals() {
  // Both come back as errors from the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  std::stop_source source;
  std::thread([signals, source]() mutable {
    int number = 0;
    sigwait(&signals, &number);
    signal_number = number;
    source.request_stop();
    std::this_thread::sleep_for(std::chrono::seconds(25));
    _exit(128 + number);
  }).detach();
  return source.get_token();
}

int caught_signal() {
  return signal_number;
}

}  // namespace mysync
