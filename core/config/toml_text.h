// Parsing TOML within limits, for the config file and the state file.
#pragma once

#include <toml++/toml.h>

#include <algorithm>
#include <string>

#include "core/base/error.h"
#include "core/base/text.h"

namespace mysync {

// The parser recurses once for each part of a dotted key. It limits the nesting of values by itself, to 256.
inline constexpr int kMostKeyParts = 64;

// An error gives the place but not the text there, which may be a password.
inline toml::table parse_toml(const std::string& text, const std::string& path) {
  size_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    if (!is_utf8(line))
      throw refused("{}, line {}: the text is not UTF-8; save the file as UTF-8", path, number);
    const std::string_view key = line.substr(0, line.find('#') == 0 ? 0 : line.find('='));
    const bool may_be_keys = key.size() < line.size() || trim(line).starts_with('[');
    if (may_be_keys && std::ranges::count(key, '.') > kMostKeyParts) {
      throw refused("{}, line {}: a key nests more than {} deep", path, number, kMostKeyParts);
    }
  }
  try {
    return toml::parse(text, path);
  } catch (const toml::parse_error& error) {
    std::string_view cause = error.description();
    cause = cause.substr(0, std::min(cause.find(", saw"), cause.find(" '")));
    throw refused(
        "{}, line {}, column {}: invalid TOML ({}); look for missing or curly quotes, no-break spaces and "
        "bare CR line ends",
        path, error.source().begin.line, error.source().begin.column, cause);
  }
}

}  // namespace mysync
