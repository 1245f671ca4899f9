#include "core/config/option_file.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "core/base/error.h"
#include "core/base/files.h"
#include "core/base/text.h"

namespace mysync {
namespace {

constexpr int kDeepestInclude = 10;

std::string_view without_comment(std::string_view line) {
  char quote = 0;
  for (size_t i = 0; i < line.size(); ++i) {
    if (quote == 0 && line[i] == '#') return line.substr(0, i);
    if (quote != 0 && line[i] == '\\') {
      ++i;
    } else if (line[i] == quote) {
      quote = 0;
    } else if (quote == 0 && (line[i] == '"' || line[i] == '\'')) {
      quote = line[i];
    }
  }
  return line;
}

std::string parse_value(std::string_view text) {
  constexpr std::string_view kEscapes = "btnrs\\\"'";
  constexpr std::string_view kMeanings = "\b\t\n\r \\\"'";
  if (text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0]) {
    text = text.substr(1, text.size() - 2);
  }
  std::string value;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool escaped =
        text[i] == '\\' && i + 1 < text.size() && kEscapes.find(text[i + 1]) != std::string::npos;
    value += escaped ? kMeanings[kEscapes.find(text[++i])] : text[i];
  }
  return value;
}

std::set<std::string> option_files_in(const std::string& folder) {
  std::set<std::string> paths;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().extension() == ".cnf") paths.insert(entry.path());
  }
  return paths;
}

}  // namespace

void OptionFile::read(const std::string& path, int depth) {
  if (depth > kDeepestInclude) throw refused("{}: includes nest more than {} deep", path, kDeepestInclude);
  const std::string text = read_text_file(path);
  std::string group;
  for (std::string_view line : split(text, '\n')) {
    line = trim(without_comment(line));
    const size_t equals = line.find('=');
    if (line.starts_with("!includedir ")) {
      for (const std::string& file : option_files_in(std::string(trim(line.substr(12)))))
        read(file, depth + 1);
    } else if (line.starts_with("!include ")) {
      read(std::string(trim(line.substr(9))), depth + 1);
    } else if (line.starts_with('[') && line.ends_with(']')) {
      group = lower(trim(line.substr(1, line.size() - 2)));
      groups_[group];
    } else if (equals != std::string_view::npos && !line.starts_with(';')) {
      std::string key = lower(trim(line.substr(0, equals)));
      std::ranges::replace(key, '-', '_');
      groups_[group][key] = parse_value(trim(line.substr(equals + 1)));
    }
  }
}

bool OptionFile::has_group(const std::string& group) const {
  return groups_.contains(lower(group));
}

std::optional<std::string> OptionFile::find(const std::string& group, const std::string& key) const {
  const auto options = groups_.find(lower(group));
  if (options == groups_.end() || !options->second.contains(key)) return std::nullopt;
  return options->second.at(key);
}

}  // namespace mysync
