// A MySQL option file, such as ~/.my.cnf. The client libraries can read one, but always add the [client]
// group, which would give the source's address to the target.
#pragma once

#include <map>
#include <optional>
#include <string>

namespace mysync {

class OptionFile {
 public:
  explicit OptionFile(const std::string& path) { read(path, 0); }

  bool has_group(const std::string& group) const;

  // `key` is spelt with underscores.
  std::optional<std::string> find(const std::string& group, const std::string& key) const;

 private:
  void read(const std::string& path, int depth);

  std::map<std::string, std::map<std::string, std::string>> groups_;
};

}  // namespace mysync
