// The one exception type. Its kind decides whether a run retries, and which exit code it ends with.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>

namespace mysync {

class Error : public std::runtime_error {
 public:
  enum class Kind {
    kDifferent,      // Verification found rows that differ.
    kRefused,        // Bad input or a failed check.
    kFailed,         // Trying again would not help.
    kTransient,      // Trying again may help.
    kReplan,         // The tables must be looked at anew, and the run then goes on.
    kBusy,           // Another mysync holds the job or a table.
    kSchemaChanged,  // A definition no longer matches the other side's.
    kStopped,        // The thread was asked to stop.
  };

  Error(Kind kind, const std::string& message, unsigned code = 0)
      : std::runtime_error(message), kind_(kind), code_(code) {}

  Kind kind() const { return kind_; }

  // The server's or the client library's error number; 0 for our own errors.
  unsigned code() const { return code_; }

  Error as(Kind kind) const { return {kind, what(), code_}; }
  Error about(const std::string& subject) const { return {kind_, subject + ": " + what(), code_}; }
  Error advising(const std::string& advice) const { return {kind_, what() + ("; " + advice), code_}; }

 private:
  Kind kind_;
  unsigned code_;
};

template <typename... Args>
Error refused(fmt::format_string<Args...> format, Args&&... args) {
  return {Error::Kind::kRefused, fmt::format(format, std::forward<Args>(args)...)};
}

template <typename... Args>
Error failed(fmt::format_string<Args...> format, Args&&... args) {
  return {Error::Kind::kFailed, fmt::format(format, std::forward<Args>(args)...)};
}

template <typename... Args>
Error transient(fmt::format_string<Args...> format, Args&&... args) {
  return {Error::Kind::kTransient, fmt::format(format, std::forward<Args>(args)...)};
}

}  // namespace mysync
