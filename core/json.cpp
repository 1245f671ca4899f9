#include "core/json.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>

#include "core/base/text.h"
#include "core/schema/sql.h"

namespace mysync::json {
namespace {

bool is_mark(char c) {
  return c > static_cast<char>(Mark::kNone) && c <= static_cast<char>(Mark::kUnsigned);
}

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

// Calls visit(mark, text) for each string, number and piece of punctuation.
template <typename Visit>
void scan(std::string_view document, Visit visit) {
  for (size_t at = 0; at < document.size();) {
    const Mark mark = is_mark(document[at]) ? static_cast<Mark>(document[at++]) : Mark::kNone;
    if (at == document.size()) return;
    size_t end = at + 1;
    if (document[at] == '"') {
      while (end < document.size() && document[end] != '"') end += document[end] == '\\' ? 2 : 1;
      ++end;
    } else if (is_digit(document[at]) || document[at] == '-') {
      end = std::min(document.find_first_not_of("0123456789+-.eE", at), document.size());
    }
    visit(mark, document.substr(at, end - at));
    at = end;
  }
}

bool is_number(std::string_view text) {
  return is_digit(text[0]) || text[0] == '-';
}

bool is_doubtful(std::string_view text) {
  if (is_number(text) || text.starts_with("\"base64:type15:")) return true;
  return text.size() >= 12 && text[0] == '"' &&
         text.find_first_not_of("\"0123456789-:. ") == std::string::npos;
}

// The server's parser is exact only where the digits and the power of ten each fit a double.
bool may_be_misrounded(std::string_view text) {
  if (!is_number(text) || text.find_first_of(".e") == std::string_view::npos) return false;
  return text.find('e') != std::string_view::npos || std::ranges::count_if(text, is_digit) > 15;
}

Mark mark_for(std::string_view type, std::string_view text) {
  if (is_number(text)) {
    if (type == "DECIMAL") return Mark::kDecimal;
    const bool parsed_as_signed = to_number(text).value_or(UINT64_MAX) <= INT64_MAX;
    return type == "UNSIGNED INTEGER" && parsed_as_signed ? Mark::kUnsigned : Mark::kNone;
  }
  if (type == "DATE") return Mark::kDate;
  if (type == "TIME") return Mark::kTime;
  if (type == "DATETIME" || type == "TIMESTAMP") return Mark::kDatetime;
  return type == "BLOB" ? Mark::kBlob : Mark::kNone;
}

std::string scalar_sql(const Scalar& scalar) {
  const std::string_view text = scalar.text;
  const std::string inner = quote_text(text[0] == '"' ? text.substr(1, text.size() - 2) : text);
  switch (scalar.mark) {
    case Mark::kNone: return fmt::format("{}{}", text, text.find('e') == std::string_view::npos ? "e0" : "");
    case Mark::kUnsigned: return fmt::format("CAST({} AS UNSIGNED)", inner);
    case Mark::kDate: return fmt::format("CAST({} AS DATE)", inner);
    case Mark::kTime: return fmt::format("CAST({} AS TIME(6))", inner);
    case Mark::kDatetime: return fmt::format("CAST({} AS DATETIME(6))", inner);
    case Mark::kBlob:
      return fmt::format("CAST(FROM_BASE64(SUBSTRING_INDEX(JSON_UNQUOTE({}), ':', -1)) AS BINARY)",
                         quote_text(text));
    case Mark::kDecimal: break;
  }
  const size_t point = text.find('.');
  return fmt::format("CAST({} AS DECIMAL(65,{}))", inner,
                     point == std::string_view::npos ? 0 : text.size() - point - 1);
}

}  // namespace

std::vector<Scalar> doubtful_scalars(std::string_view document) {
  struct Level {
    bool is_object;
    size_t index;
    std::string_view key;  // Empty until the member's name has been read.
  };
  std::vector<Level> levels;
  std::vector<Scalar> scalars;
  scan(document, [&](Mark mark, std::string_view text) {
    if (text == "{" || text == "[") {
      levels.push_back({text == "{", 0, {}});
    } else if (!levels.empty() && (text == "}" || text == "]")) {
      levels.pop_back();
    } else if (!levels.empty() && text == ",") {
      levels.back() = {levels.back().is_object, levels.back().index + 1, {}};
    } else if (!levels.empty() && levels.back().is_object && levels.back().key.empty() && text[0] == '"') {
      levels.back().key = text;
    } else if (is_doubtful(text)) {
      std::string path = "$";
      for (const Level& level : levels) {
        path += level.is_object ? fmt::format(".{}", level.key) : fmt::format("[{}]", level.index);
      }
      scalars.push_back({std::move(path), mark, text});
    }
  });
  return scalars;
}

std::string type_sql(std::string document, std::string path) {
  // MySQL 5.7.20 refuses an empty name in a path. Members are stored shortest name first, so it is the first.
  constexpr std::string_view kNameless = R"(."")";
  for (size_t at = path.find(kNameless); at != std::string::npos; at = path.find(kNameless)) {
    document = fmt::format("JSON_EXTRACT({}, {})", document, quote_text(path.substr(0, at) + ".*"));
    path.replace(0, at + kNameless.size(), "$[0]");
  }
  return fmt::format("JSON_TYPE(JSON_EXTRACT({}, {}))", document, quote_text(path));
}

std::string with_marks(std::string_view text, const std::vector<std::string>& types) {
  std::string marked;
  const char* copied = text.data();
  size_t next = 0;
  for (const Scalar& scalar : doubtful_scalars(text)) {
    const std::string& type = types.at(next++);
    marked.append(copied, scalar.text.data());
    copied = scalar.text.data() + scalar.text.size();
    if (const Mark mark = mark_for(type, scalar.text); mark != Mark::kNone) marked += static_cast<char>(mark);
    // MySQL 5.7 prints a whole double as an integer.
    const bool is_double = type == "DOUBLE" && is_number(scalar.text);
    marked += is_double ? double_text(std::strtod(std::string(scalar.text).c_str(), nullptr)) : scalar.text;
  }
  return marked.append(copied, text.data() + text.size());
}

bool has_marks(std::string_view document) {
  return std::ranges::any_of(document, is_mark);
}

std::string without_marks(std::string_view document) {
  std::string text(document);
  std::erase_if(text, is_mark);
  return text;
}

std::string double_text(double number) {
  std::array<char, 64> buffer{};
  const auto print = [&](std::chars_format format) {
    return std::string(buffer.data(), std::to_chars(buffer.begin(), buffer.end(), number, format).ptr);
  };
  const std::string scientific = print(std::chars_format::scientific);
  const size_t e = scientific.find('e');
  if (e == std::string::npos) return "null";
  const std::string mantissa = scientific.substr(0, e);
  const int exponent = std::stoi(scientific.substr(e + 1));
  const bool has_fraction = std::ranges::count_if(mantissa, is_digit) > exponent + 1;
  if (exponent < -15 || (exponent >= 15 && !has_fraction)) return fmt::format("{}e{}", mantissa, exponent);
  return print(std::chars_format::fixed) + (has_fraction ? "" : ".0");
}

bool needs_rebuilding(std::string_view document) {
  bool needed = false;
  scan(document,
       [&](Mark mark, std::string_view text) { needed |= mark != Mark::kNone || may_be_misrounded(text); });
  return needed;
}

std::string rebuilding_sql(std::string_view document) {
  std::string sql = "JSON_REPLACE(CAST(? AS JSON)";
  for (const Scalar& scalar : doubtful_scalars(document)) {
    if (scalar.mark == Mark::kNone && !may_be_misrounded(scalar.text)) continue;
    sql += fmt::format(",{},{}", quote_text(scalar.path), scalar_sql(scalar));
  }
  return sql + ")";
}

}  // namespace mysync::json
