// Child processes with captured output. A Process belongs to one thread.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <functional>
#include <iosfwd>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/files.h"
#include "support/wait.h"

namespace e2e {

using Args = std::vector<std::string>;
using Env = std::map<std::string, std::string>;

Args operator+(Args first, const Args& second);

// The exit code of a process that SIGKILL ended. Any death by a signal is negative, so that it cannot
// pass for the 130 or 143 of a clean stop.
inline constexpr int kKilled = -SIGKILL;

// Compare it with an exit code, `CHECK(run == 0)`, and a failure shows the command and its output.
struct Result {
  std::string command;
  int exit_code = 0;
  std::string out;
  std::string err;

  bool operator==(int code) const { return exit_code == code; }
};
std::ostream& operator<<(std::ostream& stream, const Result& result);

// `CHECK(run.err == Containing("binlog_format"))` shows both texts when it fails.
struct Containing {
  explicit Containing(std::string text) : part(std::move(text)) {}
  bool operator==(const std::string& whole) const { return whole.find(part) != std::string::npos; }
  std::string part;
};
std::ostream& operator<<(std::ostream& stream, const Containing& containing);

// The child gets this process's environment without its MYSYNC_ variables, plus `env`, where an empty
// value unsets. It is killed when the Process is destroyed, or when the thread that started it ends.
class Process {
 public:
  explicit Process(const Args& argv, const Env& env = {}, const std::string& directory = ".");
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  bool running();
  void signal(int number);
  std::string out() const { return read_file(output_ / "out"); }
  std::string err() const { return read_file(output_ / "err"); }

  // Throws, with the output so far, if it has not ended by then.
  Result wait(Duration timeout = kPatience);
  Result stop(int signal_number = SIGTERM);

  // Like the free wait_until, but fails at once, with the output, if the process ends first.
  void wait_until(const std::string& what, const std::function<bool()>& condition,
                  Duration timeout = kPatience);

 private:
  [[noreturn]] void fail(const std::string& problem);

  TempDir output_;
  std::string command_;
  pid_t pid_ = -1;
  std::optional<int> exit_code_;
};

// An environment variable of the tests themselves, or "".
std::string environment(const char* name);

// $MYSYNC_BINARY, or else mysync-testing beside this executable.
std::string mysync_binary();

// A path in the checkout, such as "docs/reference.md".
std::string project_path(const std::string& relative);

}  // namespace e2e
