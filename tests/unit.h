// What the unit tests share. They need no server.
#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <ostream>
#include <random>

#include "core/base/error.h"
#include "core/schema/table.h"

namespace mysync::unit {

// An int stands for a signed value, and a string for bytes.
template <typename Result, typename... Parts>
Result tuple_of(const Parts&... parts) {
  Result result;
  const auto append = [&]<typename Part>(const Part& part) {
    if constexpr (std::is_same_v<Part, Value>) {
      result.append(part);
    } else if constexpr (std::is_same_v<Part, int>) {
      result.append(Value::of(int64_t{part}));
    } else {
      result.append(Value::of(part));
    }
  };
  (append(parts), ...);
  return result;
}

template <typename... Parts>
Key key(const Parts&... parts) {
  return tuple_of<Key>(parts...);
}

template <typename... Parts>
Row row(const Parts&... parts) {
  return tuple_of<Row>(parts...);
}

// In the database `shop`.
inline Table table_of(const std::string& items, const std::string& name = "t") {
  return Table::parse("shop",
                      fmt::format("CREATE TABLE `{}` ({}) ENGINE=InnoDB COLLATE=utf8mb4_bin", name, items));
}

// The message of the Error that `action` throws; empty if it throws none.
inline std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

inline bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// The same numbers on every machine.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  int below(size_t limit) { return static_cast<int>(engine_() % limit); }

 private:
  std::mt19937 engine_;
};

class TemporaryFile {
 public:
  explicit TemporaryFile(const std::string& content) {
    std::string pattern = std::filesystem::temp_directory_path() / "mysync-unit.XXXXXX";
    REQUIRE(mkdtemp(pattern.data()) != nullptr);
    folder_ = pattern;
    std::ofstream(path(), std::ios::binary) << content;
  }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile() { std::filesystem::remove_all(folder_); }

  std::string path() const { return folder_ + "/file"; }

 private:
  std::string folder_;
};

}  // namespace mysync::unit
