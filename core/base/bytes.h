// Reads numbers and strings from bytes that it does not own. Running past the end throws, so a decoder built
// on it cannot read out of bounds.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/base/error.h"

namespace mysync {

class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }

  std::string_view take(uint64_t size) {
    if (size > rest_.size()) throw failed("binary data ends too early");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  uint8_t byte() { return static_cast<uint8_t>(take(1)[0]); }

  uint64_t little(size_t size) {
    const std::string_view bytes = take(size);
    uint64_t value = 0;
    for (size_t i = size; i-- > 0;) value = value << 8 | static_cast<uint8_t>(bytes[i]);
    return value;
  }

  uint64_t big(size_t size) {
    uint64_t value = 0;
    for (const char c : take(size)) value = value << 8 | static_cast<uint8_t>(c);
    return value;
  }

  // The client protocol's length-encoded integer.
  uint64_t packed() {
    const uint8_t first = byte();
    if (first < 0xfc) return first;
    return little(first == 0xfc ? 2 : (first == 0xfd ? 3 : 8));
  }

  // The integer of MySQL's serialization library: the first byte's trailing ones count the further bytes.
  uint64_t varying() {
    const uint8_t first = byte();
    size_t further = 0;
    while (further < 8 && (first >> further & 1) != 0) ++further;
    if (further == 8) return little(8);
    return (little(further) << 8 | first) >> (further + 1);
  }

 private:
  std::string_view rest_;
};

inline void append_little(std::string& out, uint64_t value, size_t size) {
  for (size_t i = 0; i < size; ++i, value >>= 8) out += static_cast<char>(value & 0xff);
}

// `size` is the width of `value` in bytes, from 1 to 8.
inline int64_t sign_extend(uint64_t value, size_t size) {
  const size_t spare = 64 - 8 * size;
  return static_cast<int64_t>(value << spare) >> spare;
}

}  // namespace mysync
