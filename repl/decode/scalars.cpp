#include "repl/decode/scalars.h"

#include <array>
#include <ctime>

namespace mysync {
namespace {

constexpr std::array<uint64_t, 7> kPowersOfTen{1, 10, 100, 1000, 10'000, 100'000, 1'000'000};
constexpr uint64_t kMicrosecondBits = 0xffffff;

// A fraction takes one byte for each two digits.
size_t fraction_size(unsigned digits) {
  if (digits > 6) throw failed("a time has {} fractional digits", digits);
  return (digits + 1) / 2;
}

uint64_t to_microseconds(uint64_t fraction, size_t size) {
  return fraction * kPowersOfTen.at(6 - 2 * size);
}

std::string fraction_text(uint64_t microseconds, unsigned digits) {
  return digits == 0 ? "" : fmt::format(".{:0{}}", microseconds / kPowersOfTen.at(6 - digits), digits);
}

std::string date_text(uint64_t year, uint64_t month, uint64_t day) {
  return fmt::format("{:04}-{:02}-{:02}", year, month, day);
}

std::string clock_text(uint64_t hours, uint64_t minutes, uint64_t seconds) {
  return fmt::format("{:02}:{:02}:{:02}", hours, minutes, seconds);
}

std::string epoch_text(uint64_t seconds, uint64_t microseconds, unsigned digits) {
  if (seconds == 0 && microseconds == 0) return "0000-00-00 00:00:00" + fraction_text(0, digits);
  const auto time = static_cast<time_t>(seconds);
  std::tm utc{};
  gmtime_r(&time, &utc);
  return date_text(utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday) + " " +
         clock_text(utc.tm_hour, utc.tm_min, utc.tm_sec) + fraction_text(microseconds, digits);
}

uint64_t magnitude(int64_t number) {
  return number < 0 ? 0 - static_cast<uint64_t>(number) : number;
}

}  // namespace

// Nine digits fill four big-endian bytes, with the odd ones at the far ends. The first bit is set for a
// positive number, and a negative one has all its bits inverted.
std::string decode_decimal(ByteReader& in, unsigned precision, unsigned scale) {
  static constexpr std::array<size_t, 10> kSizes{0, 1, 1, 2, 2, 3, 3, 4, 4, 4};
  if (precision == 0 || scale > precision)
    throw failed("a decimal has the precision ({},{})", precision, scale);
  const unsigned whole = precision - scale;
  std::string bytes(in.take(whole / 9 * 4 + kSizes.at(whole % 9) + scale / 9 * 4 + kSizes.at(scale % 9)));
  const bool negative = (bytes[0] & 0x80) == 0;
  bytes[0] = static_cast<char>(bytes[0] ^ 0x80);
  for (char& byte : bytes) byte = static_cast<char>(negative ? ~byte : byte);

  ByteReader groups(bytes);
  std::string text = "0";
  const auto add = [&](unsigned digits) {
    if (digits != 0) text += fmt::format("{:0{}}", groups.big(kSizes.at(digits)), digits);
  };
  add(whole % 9);
  for (unsigned i = 0; i < whole / 9; ++i) add(9);
  text.erase(0, std::min(text.find_first_not_of('0'), text.size() - 1));
  if (scale != 0) text += '.';
  for (unsigned i = 0; i < scale / 9; ++i) add(9);
  add(scale % 9);
  return negative && text.find_first_not_of("0.") != std::string::npos ? "-" + text : text;
}

std::string decode_date(ByteReader& in) {
  const uint64_t date = in.little(3);
  return date_text(date >> 9, date >> 5 & 0xf, date & 0x1f);
}

// The seconds and the fraction together are one big-endian number, offset so that it sorts.
std::string decode_time(ByteReader& in, unsigned digits) {
  const size_t size = fraction_size(digits);
  const int64_t number = static_cast<int64_t>(in.big(3 + size)) - (int64_t{0x800000} << 8 * size);
  const uint64_t fraction = magnitude(number) & ((uint64_t{1} << 8 * size) - 1);
  const auto packed =
      static_cast<int64_t>((magnitude(number) >> 8 * size << 24) + to_microseconds(fraction, size));
  return packed_time_text(number < 0 ? -packed : packed, digits);
}

std::string decode_datetime(ByteReader& in, unsigned digits) {
  const size_t size = fraction_size(digits);
  const uint64_t whole = in.big(5) & 0x7fffffffff;
  return packed_datetime_text(static_cast<int64_t>(whole << 24 | to_microseconds(in.big(size), size)),
                              digits);
}

std::string decode_timestamp(ByteReader& in, unsigned digits) {
  const size_t size = fraction_size(digits);
  const uint64_t seconds = in.big(4);
  return epoch_text(seconds, to_microseconds(in.big(size), size), digits);
}

std::string decode_old_time(ByteReader& in) {
  const int64_t number = sign_extend(in.little(3), 3);
  const uint64_t time = magnitude(number);
  return (number < 0 ? "-" : "") + clock_text(time / 10'000, time / 100 % 100, time % 100);
}

std::string decode_old_datetime(ByteReader& in) {
  const uint64_t number = in.little(8);
  const uint64_t date = number / 1'000'000;
  return date_text(date / 10'000, date / 100 % 100, date % 100) + " " +
         clock_text(number / 10'000 % 100, number / 100 % 100, number % 100);
}

std::string decode_old_timestamp(ByteReader& in) {
  return epoch_text(in.little(4), 0, 0);
}

std::string packed_time_text(int64_t packed, unsigned digits) {
  const uint64_t time = magnitude(packed) >> 24;
  return (packed < 0 ? "-" : "") + clock_text(time >> 12 & 0x3ff, time >> 6 & 0x3f, time & 0x3f) +
         fraction_text(magnitude(packed) & kMicrosecondBits, digits);
}

std::string packed_datetime_text(int64_t packed, unsigned digits) {
  const uint64_t whole = magnitude(packed) >> 24;
  const uint64_t months = whole >> 22;
  return date_text(months / 13, months % 13, whole >> 17 & 0x1f) + " " +
         clock_text(whole >> 12 & 0x1f, whole >> 6 & 0x3f, whole & 0x3f) +
         fraction_text(magnitude(packed) & kMicrosecondBits, digits);
}

}  // namespace mysync
