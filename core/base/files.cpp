#include "core/base/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <filesystem>

#include "core/base/error.h"
#include "core/base/point.h"
#include "core/base/text.h"

namespace mysync {
namespace {

constexpr size_t kLargestTextFile = 4 << 20;

Error system_failure(std::string_view action, const std::string& path) {
  return failed("cannot {} {}: {}", action, path, std::generic_category().message(errno));
}

std::string from_utf16(const std::string& bytes, const char* encoding, const std::string& path) {
  std::optional<std::string> text = to_utf8(bytes, encoding);
  if (!text) throw refused("{} is not valid {}; save it as UTF-8", path, encoding);
  return std::move(*text);
}

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

std::optional<std::string> read_file(const std::string& path, size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0 && errno == ENOENT) return std::nullopt;
  if (file.get() < 0) throw system_failure("read", path);
  std::string content;
  std::array<char, 1 << 16> block{};
  while (const ssize_t size = read(file.get(), block.data(), block.size())) {
    if (size < 0) throw system_failure("read", path);
    content.append(block.data(), size);
    if (content.size() > limit) throw refused("{} is larger than the limit of {} MiB", path, limit >> 20);
  }
  return content;
}

std::string read_text_file(const std::string& path) {
  std::optional<std::string> file = read_file(path, kLargestTextFile);
  if (!file) throw refused("cannot read {}: no such file", path);
  std::string text = std::move(*file);
  if (text.starts_with("\xff\xfe")) text = from_utf16(text, "UTF-16LE", path);
  if (text.starts_with("\xfe\xff")) text = from_utf16(text, "UTF-16BE", path);
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  if (text.find('\0') != std::string::npos) {
    throw refused("{} holds NUL bytes, as UTF-16 without a byte-order mark does; save it as UTF-8", path);
  }
  return text;
}

void write_all(const Descriptor& file, std::string_view bytes, const std::string& path) {
  while (!bytes.empty()) {
    const ssize_t size = write(file.get(), bytes.data(), bytes.size());
    if (size < 0) throw system_failure("write", path);
    bytes.remove_prefix(size);
  }
}

void replace_file(const std::string& path, std::string_view content, mode_t mode) {
  const std::string temporary = path + ".tmp";
  try {
    const Descriptor file(open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode));
    if (file.get() < 0) throw system_failure("write", path);
    write_all(file, content, path);
    if (fchmod(file.get(), mode) != 0 || fsync(file.get()) != 0) throw system_failure("write", path);
    reach_point("state-written", {});
    if (rename(temporary.c_str(), path.c_str()) != 0) throw system_failure("replace", path);
  } catch (const Error&) {
    unlink(temporary.c_str());
    throw;
  }
  const Descriptor folder(open(std::filesystem::absolute(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  if (folder.get() >= 0 && fsync(folder.get()) != 0 && errno != EINVAL) throw system_failure("sync", path);
}

void make_private_folder(const std::string& path) {
  std::error_code error;
  if (std::filesystem::create_directories(path, error)) chmod(path.c_str(), 0700);
  if (error) throw refused("cannot create {}: {}", path, error.message());
}

}  // namespace mysync
