#include "repl/decode/binary_json.h"

#include <bit>

#include "core/json.h"
#include "repl/decode/scalars.h"

namespace mysync {
namespace {

constexpr int kDeepest = 128;

enum Type : uint8_t {
  kSmallObject,
  kLargeObject,
  kSmallArray,
  kLargeArray,
  kLiteral,
  kInt16,
  kUint16,
  kInt32,
  kUint32,
  kInt64,
  kUint64,
  kDouble,
  kString,
  kOpaque = 15,
};

// The column types that an opaque value can have.
enum Field : uint8_t {
  kTimestamp = 7,
  kDate = 10,
  kTime = 11,
  kDatetime = 12,
  kVarchar = 15,
  kDecimal = 246
};

// Seven bits to a byte, the lowest first.
std::string_view take_sized(ByteReader& in) {
  uint64_t size = 0;
  for (unsigned shift = 0; shift < 35; shift += 7) {
    const uint8_t byte = in.byte();
    size |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return in.take(size);
  }
  throw failed("a JSON value's length is damaged");
}

// In lines of 76 characters, as the server has it.
std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t i = 0; i < bytes.size(); i += 3) {
    if (i != 0 && i % 57 == 0) text += '\n';
    const size_t count = std::min<size_t>(3, bytes.size() - i);
    const uint64_t group = ByteReader(bytes.substr(i)).big(count) << 8 * (3 - count);
    for (size_t digit = 0; digit < 4; ++digit)
      text += digit <= count ? kDigits[group >> (18 - 6 * digit) & 0x3f] : '=';
  }
  return text;
}

class Printer {
 public:
  // Members may not share their bytes, so honest text is at most a few times the stored size.
  explicit Printer(size_t stored_size) : longest_(stored_size * 64 + 256) {}

  void value(uint8_t type, ByteReader in, int depth) {
    if (depth > kDeepest) throw failed("a JSON value nests more than {} deep", kDeepest);
    if (text_.size() > longest_) throw failed("a JSON value refers to itself");
    if (type <= kLargeArray) {
      container(type <= kLargeObject, type % 2 == 1 ? 4 : 2, in.rest(), depth);
    } else if (type == kLiteral) {
      const uint8_t literal = in.byte();
      text_ += literal == 0 ? "null" : (literal == 1 ? "true" : "false");
    } else if (type <= kUint64) {
      integer(in, size_t{2} << (type - kInt16) / 2, type % 2 == 0);
    } else if (type == kDouble) {
      text_ += json::double_text(std::bit_cast<double>(in.little(8)));
    } else if (type == kString) {
      string(take_sized(in));
    } else if (type == kOpaque) {
      const uint8_t field = in.byte();
      opaque(field, ByteReader(take_sized(in)));
    } else {
      throw failed("a JSON value has the unknown type {}", type);
    }
  }

  std::string take() { return std::move(text_); }

 private:
  // A count, a size, an entry for each key, an entry for each value, and what the entries point to.
  void container(bool is_object, size_t width, std::string_view bytes, int depth) {
    const auto at = [&](uint64_t offset) {
      ByteReader in(bytes);
      in.take(offset);
      return in;
    };
    const uint64_t count = at(0).little(width);
    ByteReader keys = at(2 * width);
    ByteReader values = at(2 * width + (is_object ? count * (width + 2) : 0));
    text_ += is_object ? '{' : '[';
    for (uint64_t i = 0; i < count; ++i) {
      if (i != 0) text_ += ", ";
      if (is_object) {
        ByteReader key = at(keys.little(width));
        string(key.take(keys.little(2)));
        text_ += ": ";
      }
      const uint8_t type = values.byte();
      ByteReader entry(values.take(width));
      const bool inlined = type >= kLiteral && type <= (width == 4 ? kUint32 : kUint16);
      value(type, inlined ? entry : at(entry.little(width)), depth + 1);
    }
    text_ += is_object ? '}' : ']';
  }

  void integer(ByteReader& in, size_t size, bool is_unsigned) {
    const uint64_t bits = in.little(size);
    if (is_unsigned && bits <= INT64_MAX) mark(json::Mark::kUnsigned);
    text_ += is_unsigned ? std::to_string(bits) : std::to_string(sign_extend(bits, size));
  }

  void string(std::string_view bytes) {
    constexpr std::string_view kEscaped = "\"\\\b\f\n\r\t";
    constexpr std::string_view kLetters = "\"\\bfnrt";
    text_ += '"';
    for (const char c : bytes) {
      if (static_cast<uint8_t>(c) >= ' ' && c != '"' && c != '\\') {
        text_ += c;
      } else if (const size_t escape = kEscaped.find(c); escape != std::string_view::npos) {
        text_.append(1, '\\').append(1, kLetters[escape]);
      } else {
        text_ += fmt::format("\\u{:04x}", static_cast<int>(c));
      }
    }
    text_ += '"';
  }

  void opaque(uint8_t field, ByteReader in) {
    if (field == kDecimal) {
      const uint8_t precision = in.byte();
      const uint8_t scale = in.byte();
      mark(json::Mark::kDecimal);
      text_ += decode_decimal(in, precision, scale);
    } else if (field == kTime) {
      mark(json::Mark::kTime);
      string(packed_time_text(static_cast<int64_t>(in.little(8)), 6));
    } else if (field == kDate || field == kDatetime || field == kTimestamp) {
      const std::string text = packed_datetime_text(static_cast<int64_t>(in.little(8)), 6);
      mark(field == kDate ? json::Mark::kDate : json::Mark::kDatetime);
      string(field == kDate ? text.substr(0, text.find(' ')) : text);
    } else {
      if (field == kVarchar) mark(json::Mark::kBlob);
      string(fmt::format("base64:type{}:{}", field, base64(in.rest())));
    }
  }

  void mark(json::Mark kind) { text_ += static_cast<char>(kind); }

  const size_t longest_;
  std::string text_;
};

}  // namespace

std::string decode_json(std::string_view stored) {
  if (stored.empty()) return "null";  // What a NOT NULL column holds when it was given nothing.
  Printer printer(stored.size());
  printer.value(static_cast<uint8_t>(stored[0]), ByteReader(stored.substr(1)), 0);
  return printer.take();
}

}  // namespace mysync
