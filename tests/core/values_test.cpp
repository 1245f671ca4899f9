// Keys, GTID sets and binlog coordinates.
#include <set>

#include "core/position.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

std::string uuid(const std::string& rest) {
  return "3e11fa47-71ca-11e1-9e33-c80aa9429562" + rest;
}

TEST_CASE("a tuple gives back the values that were put in") {
  const std::vector<Value> values{
      Value(),       Value::of(int64_t{INT64_MIN}),         Value::of(uint64_t{UINT64_MAX}), Value::of(-0.0),
      Value::of(""), Value::of(std::string_view("a\0b", 3))};
  Row tuple;
  for (const Value& value : values) tuple.append(value);
  CHECK(tuple.values() == values);
  CHECK_FALSE(tuple.has_absent());
  tuple.append(Value::absent());
  CHECK(tuple.has_absent());
  CHECK(project(row(1, "b", 3), {2, 1}) == key(3, "b"));
}

TEST_CASE("keys are ordered by their values and not by how they are packed") {
  const std::vector<std::vector<Key>> ascending{
      {key(int64_t{INT64_MIN}), key(-1), key(0), key(255), key(256), key(int64_t{INT64_MAX})},
      {key(uint64_t{1}), key(uint64_t{1} << 63), key(uint64_t{UINT64_MAX})},
      {key(""), key("a"), key(std::string("a\0", 2)), key("ab"), key("b"), key("\xff")},
      {key("a", 9), key("ab", 1), key("ab", 2)}};
  for (const std::vector<Key>& keys : ascending) {
    for (size_t i = 0; i < keys.size(); ++i) {
      for (size_t j = 0; j < keys.size(); ++j) CHECK((compare(keys[i], keys[j]) == (i <=> j)));
    }
    std::vector<Key> mixed(keys.rbegin(), keys.rend());
    mixed.push_back(keys[0]);
    sort_keys(mixed);
    CHECK(mixed == keys);
  }
}

TEST_CASE("a range holds its low bound and not its high one, also where they are prefixes") {
  const KeyRange range{key(1), key(3)};
  CHECK(range.contains(key(1, -5)));
  CHECK(range.contains(key(2, 9)));
  CHECK_FALSE(range.contains(key(0, 9)));
  CHECK_FALSE(range.contains(key(3, -5)));
  CHECK(KeyRange().contains(key(-1)));
}

TEST_CASE("a GTID set is printed in one form") {
  CHECK(GtidSet::parse(" \n").empty());
  CHECK(GtidSet::parse("3E11FA47-71CA-11E1-9E33-C80AA9429562:7:1-3,\n" + uuid(":4")).text() ==
        uuid(":1-4:7"));
  CHECK(GtidSet::parse(uuid(":Tag:5,") + uuid(":1")).text() == uuid(":1:tag:5"));
  CHECK(GtidSet::parse("2-1-5, 0-9-100").text() == "0-9-100,2-1-5");
}

TEST_CASE("text that is no GTID set is refused") {
  for (const std::string& text : {uuid(""), uuid(":0"), uuid(":5-4"), uuid(":1-2-3"), uuid(":tag"),
                                  uuid(":1,"), uuid(":9223372036854775807"), uuid(":1,0-1-2"), uuid("0:1"),
                                  std::string("0-1"), std::string("4294967296-1-1")}) {
    CAPTURE(text);
    CHECK(has(error_of([&] { GtidSet::parse(text); }), "is not a GTID set"));
  }
}

TEST_CASE("a GTID set holds what a plain set of numbers does") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    const std::string source = uuid(seed % 2 == 0 ? "" : ":tag");
    GtidSet set;
    std::set<uint64_t> model;
    for (int step = 0; step < 12; ++step) {
      const int first = 1 + dice.below(50);
      const int last = first + dice.below(6);
      const GtidSet more = GtidSet::parse(fmt::format("{}:{}-{}", source, first, last));
      const size_t had = model.size();
      for (int number = first; number <= last; ++number) model.insert(number);
      CHECK(set.contains(more) == (model.size() == had));
      set.add(more);
    }
    for (uint64_t n = 1; n < 60; ++n) CHECK(set.contains(Gtid{source, 0, 0, n}) == model.contains(n));
    CHECK(GtidSet::decode(set.encode()).text() == set.text());
  }
}

TEST_CASE("a MariaDB domain covers its earlier transactions from any server") {
  GtidSet set = GtidSet::parse("0-1-10");
  CHECK(set.contains(Gtid{"", 0, 2, 10}));
  CHECK_FALSE(set.contains(Gtid{"", 0, 1, 11}));
  CHECK_FALSE(set.contains(Gtid{"", 1, 1, 1}));
  set.add(GtidSet::parse("0-1-3,1-5-4"));
  CHECK(set.text() == "0-1-10,1-5-4");
  CHECK(set.ends_on_server(5));
  CHECK_FALSE(set.ends_on_server(2));
}

TEST_CASE("coordinates are ordered by the file's number, however many digits it has") {
  CHECK(Coordinate() < Coordinate{"binlog.000001", 4});
  CHECK(Coordinate{"binlog.999999", 900} < Coordinate{"binlog.1000000", 4});
  CHECK(Coordinate{"binlog.000001", UINT32_MAX} < Coordinate{"binlog.000001", uint64_t{1} << 32});
  CHECK(Coordinate::parse("a.b:c.1000000:5000000000").value().text() == "a.b:c.1000000:5000000000");
  for (const char* text : {"binlog.000001", "binlog:4", "binlog.x:4", "binlog.000001:-4"}) {
    CHECK_FALSE(Coordinate::parse(text).has_value());
  }
}

TEST_CASE("a position that is known only by GTID has reached no coordinate") {
  Position position{{"binlog.000002", 4}};
  CHECK(position.has_reached({"binlog.000002", 4}));
  CHECK_FALSE(position.has_reached({"binlog.000002", 5}));
  position.by_gtid = true;
  CHECK_FALSE(position.has_reached({"binlog.000001", 4}));
}

}  // namespace
}  // namespace mysync::unit
