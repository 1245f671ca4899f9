// Whole-file reading and writing. Errors name the file and the system's reason.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

namespace mysync {

// Owns a file descriptor, which may be -1.
class Descriptor {
 public:
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int get() const { return fd_; }

 private:
  int fd_;
};

// Nothing only if the file does not exist. A file above `limit` bytes is refused.
std::optional<std::string> read_file(const std::string& path, size_t limit);

// A file that a person saved, as UTF-8: a byte-order mark is dropped and UTF-16 is converted. It must exist.
std::string read_text_file(const std::string& path);

// After a crash, the file holds all of the old content or all of the new.
void replace_file(const std::string& path, std::string_view content, mode_t mode);

// `path` is for the error message.
void write_all(const Descriptor& file, std::string_view bytes, const std::string& path);

// Creates it and its parents, for the owner alone.
void make_private_folder(const std::string& path);

}  // namespace mysync
