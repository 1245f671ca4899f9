// The stored forms of decimals, times and JSON.
#include "core/json.h"
#include "repl/decode/binary_json.h"
#include "repl/decode/scalars.h"
#include "tests/repl/events.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

using namespace events;

// Decodes a value that must take up all of `stored`.
template <typename... Sizes>
std::string decoded(std::string (*decode)(ByteReader&, Sizes...), const std::string& stored,
                    std::type_identity_t<Sizes>... sizes) {
  ByteReader in(stored);
  std::string text = decode(in, sizes...);
  CHECK(in.empty());
  return text;
}

// 2024-02-29 13:14:15.
constexpr uint64_t kLeapDay = uint64_t{2024 * 13 + 2} << 22 | 29 << 17 | 13 << 12 | 14 << 6 | 15;

TEST_CASE("decimals keep their sign and every digit") {
  CHECK(decoded(decode_decimal, big(0x810dfb38d204d2, 7), 14, 4) == "1234567890.1234");
  CHECK(decoded(decode_decimal, big(0x7ef204c72dfb2d, 7), 14, 4) == "-1234567890.1234");
  CHECK(decoded(decode_decimal, big(0x8005, 2), 4, 2) == "0.05");
  CHECK(decoded(decode_decimal, big(0x7fff, 2), 4, 2) == "0.00");
  CHECK(decoded(decode_decimal, big(0x8000000102, 5), 10, 10) == "0.0000000012");
  CHECK_THROWS_AS(decoded(decode_decimal, big(0x80, 1), 4, 2), Error);
  CHECK_THROWS_AS(decoded(decode_decimal, big(0x80, 8), 2, 4), Error);
}

TEST_CASE("dates and times read as a SELECT gives them") {
  CHECK(decoded(decode_date, little(2024 << 9 | 2 << 5 | 29, 3)) == "2024-02-29");
  CHECK(decoded(decode_date, little(0, 3)) == "0000-00-00");
  CHECK(decoded(decode_datetime, big(kLeapDay | uint64_t{1} << 39, 5) + big(1230, 2), 3) ==
        "2024-02-29 13:14:15.123");
  CHECK(decoded(decode_time, big(0x800000 - (838 << 12 | 59 << 6 | 59), 3), 0) == "-838:59:59");
  CHECK(decoded(decode_time, big(0x7fffffff, 4), 2) == "-00:00:00.01");
  CHECK(decoded(decode_time, big(0x7ffffeffffff, 6), 6) == "-00:00:01.000001");
  CHECK(decoded(decode_timestamp, big(INT32_MAX, 4) + big(999'999, 3), 6) == "2038-01-19 03:14:07.999999");
  CHECK(decoded(decode_timestamp, big(0, 4), 0) == "0000-00-00 00:00:00");
  CHECK(decoded(decode_old_time, little(-10203, 3)) == "-01:02:03");
  CHECK(decoded(decode_old_datetime, little(20240229131415, 8)) == "2024-02-29 13:14:15");
  CHECK(decoded(decode_old_timestamp, little(86'401, 4)) == "1970-01-02 00:00:01");
  CHECK_THROWS_AS(decoded(decode_time, big(0, 8), 7), Error);
}

TEST_CASE("stored JSON is printed as the server prints it") {
  const std::string array = json_container({bytes({4, 0}), bytes({4, 1}), bytes({5}) + little(-2, 2),
                                            bytes({10}) + little(UINT64_MAX, 8),
                                            bytes({11}) + little(std::bit_cast<uint64_t>(2.0), 8)});
  const std::string stored = json_container({array, bytes({12}) + sized("é\"\n\1")}, {"a", ""});
  const std::string document = decode_json(stored);
  CHECK(document == R"({"a": [null, true, -2, 18446744073709551615, 2.0], "": "é\"\n\u0001"})");
  CHECK_FALSE(json::needs_rebuilding(document));
  CHECK(decode_json("") == "null");
  for (size_t size = 1; size < stored.size(); ++size)
    CHECK_THROWS_AS(decode_json(stored.substr(0, size)), Error);
}

TEST_CASE("typed values inside JSON have one form from the binlog and from a SELECT, and are rebuilt") {
  const std::string document = decode_json(json_container(
      {bytes({15, 246}) + sized(bytes({3, 2, 0x81, 50})), bytes({15, 12}) + sized(little(kLeapDay << 24, 8))},
      {"d", "t"}));
  const std::string text = R"({"d": 1.50, "t": "2024-02-29 13:14:15.000000"})";
  CHECK(json::without_marks(document) == text);
  CHECK(json::with_marks(text, {"DECIMAL", "DATETIME"}) == document);
  CHECK(json::needs_rebuilding(document));
  CHECK(has(json::rebuilding_sql(document), "AS DECIMAL(65,2))"));
  CHECK(has(json::rebuilding_sql(document), "AS DATETIME(6))"));
  CHECK(json::doubtful_scalars(R"({"a": [true, {"1": 2}]})").at(0).path == R"($."a"[1]."1")");
}

TEST_CASE("doubles in JSON are printed with the fewest digits that give them back") {
  CHECK(json::double_text(0.1) == "0.1");
  CHECK(json::double_text(-3) == "-3.0");
  CHECK(json::double_text(1e300) == "1e300");
  CHECK(json::double_text(5e-324) == "5e-324");
  CHECK(json::needs_rebuilding("[0.30000000000000004]"));
}

TEST_CASE("JSON may nest as deep as the server allows, but not without end") {
  std::string stored = bytes({4, 0});
  for (int depth = 0; depth < 100; ++depth) stored = json_container({stored});
  CHECK(decode_json(stored) == std::string(100, '[') + "null" + std::string(100, ']'));
  const std::string holds_itself = bytes({2, 1, 0, 7, 0, 2, 0, 0});
  CHECK_THROWS_AS(decode_json(holds_itself), Error);
}

}  // namespace
}  // namespace mysync::unit
