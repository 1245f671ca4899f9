// Whole files, and folders that remove themselves. Paths are plain strings.
#pragma once

#include <string>
#include <vector>

namespace e2e {

std::string read_file(const std::string& path);
// Replaces the file atomically, and makes its folder if need be.
void write_file(const std::string& path, const std::string& content);
bool file_exists(const std::string& path);
// The sorted paths in `folder` that end in `suffix`; none if there is no such folder.
std::vector<std::string> files_in(const std::string& folder, const std::string& suffix = "");

class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};

}  // namespace e2e
