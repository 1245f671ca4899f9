#include "support/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <ostream>

namespace e2e {
namespace {

Args child_environment(const Env& overrides) {
  Args entries;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry;
    if (!text.starts_with("MYSYNC_") && !overrides.contains(text.substr(0, text.find('=')))) {
      entries.push_back(text);
    }
  }
  for (const auto& [name, value] : overrides) {
    if (!value.empty()) entries.push_back(fmt::format("{}={}", name, value));
  }
  return entries;
}

std::vector<char*> pointers(Args& strings) {
  std::vector<char*> result;
  for (std::string& text : strings) result.push_back(text.data());
  result.push_back(nullptr);
  return result;
}

void redirect(int descriptor, const char* path, int flags) {
  const int file = open(path, flags);
  if (file < 0 || dup2(file, descriptor) < 0) _exit(126);
}

std::string tail(const std::string& text) {
  constexpr size_t kShown = 3000;
  return text.size() <= kShown ? text : "..." + text.substr(text.size() - kShown);
}

}  // namespace

Args operator+(Args first, const Args& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::ostream& operator<<(std::ostream& stream, const Result& result) {
  return stream << fmt::format("\n$ {}\n{}{}exit {}", result.command, tail(result.err), tail(result.out),
                               result.exit_code);
}

std::ostream& operator<<(std::ostream& stream, const Containing& containing) {
  return stream << "text containing \"" << containing.part << '"';
}

Process::Process(const Args& argv, const Env& env, const std::string& directory)
    : command_(fmt::format("{}", fmt::join(argv, " "))) {
  const std::string out_path = output_ / "out";
  const std::string err_path = output_ / "err";
  write_file(out_path, "");
  write_file(err_path, "");
  Args arguments = argv;
  Args variables = child_environment(env);
  const auto argument_pointers = pointers(arguments);
  const auto variable_pointers = pointers(variables);

  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("cannot start " + command_);
  if (pid_ > 0) return;
  // Other threads may have held locks at the fork: nothing below allocates.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (const int number : {SIGINT, SIGTERM, SIGPIPE}) std::signal(number, SIG_DFL);
  redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
  redirect(STDOUT_FILENO, out_path.c_str(), O_WRONLY | O_APPEND);
  redirect(STDERR_FILENO, err_path.c_str(), O_WRONLY | O_APPEND);
  closefrom(STDERR_FILENO + 1);
  if (chdir(directory.c_str()) == 0) {
    execvpe(argument_pointers[0], argument_pointers.data(), variable_pointers.data());
  }
  _exit(127);
}

Process::~Process() {
  if (!running()) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

bool Process::running() {
  int status = 0;
  if (!exit_code_ && waitpid(pid_, &status, WNOHANG) == pid_) {
    exit_code_ = WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
  }
  return !exit_code_;
}

void Process::signal(int number) {
  if (running()) kill(pid_, number);
}

Result Process::wait(Duration timeout) {
  if (!eventually([&] { return !running(); }, timeout)) fail("timed out waiting for the end of");
  return {command_, *exit_code_, out(), err()};
}

Result Process::stop(int signal_number) {
  signal(signal_number);
  return wait(30s);
}

void Process::wait_until(const std::string& what, const std::function<bool()>& condition, Duration timeout) {
  bool met = false;
  const auto met_or_ended = [&] {
    const bool ended = !running();
    met = condition();
    return met || ended;
  };
  if (!eventually(met_or_ended, timeout)) fail("timed out waiting until " + what);
  if (!met) fail(fmt::format("exit {} while waiting until {}", *exit_code_, what));
}

void Process::fail(const std::string& problem) {
  throw std::runtime_error(fmt::format("{}\n$ {}\n{}{}", problem, command_, tail(err()), tail(out())));
}

std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

std::string mysync_binary() {
  const std::string chosen = environment("MYSYNC_BINARY");
  if (!chosen.empty()) return std::filesystem::absolute(chosen);
  return std::filesystem::read_symlink("/proc/self/exe").replace_filename("mysync-testing");
}

std::string project_path(const std::string& relative) {
  return MYSYNC_PROJECT_DIR "/" + relative;
}

}  // namespace e2e
