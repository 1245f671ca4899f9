#include "core/position.h"

#include "core/base/text.h"

namespace mysync {

std::optional<Coordinate> Coordinate::parse(std::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view file = text.substr(0, colon);
  const std::optional<uint64_t> offset = to_number(text.substr(colon + 1));
  const size_t dot = file.rfind('.');
  if (!offset || dot == std::string_view::npos || !to_number(file.substr(dot + 1))) return std::nullopt;
  return Coordinate{std::string(file), *offset};
}

std::string Coordinate::text() const {
  return file + ":" + std::to_string(offset);
}

uint64_t Coordinate::file_number() const {
  return to_number(std::string_view(file).substr(file.rfind('.') + 1)).value_or(0);
}

std::strong_ordering Coordinate::operator<=>(const Coordinate& other) const {
  if (file != other.file) return file_number() <=> other.file_number();
  return offset <=> other.offset;
}

}  // namespace mysync
