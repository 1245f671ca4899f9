// The decoder, on a stream of events that may change a table of every type.
#include "tests/repl/events.h"

#include "repl/decode/decoder.h"
#include "tests/fuzz/fuzz.h"

namespace mysync::fuzz {
namespace {

using namespace events;

// Events are parted by this, and their sizes filled in, so that a mutation may change a length.
constexpr std::string_view kSeparator = "\xfa\xfb\xfa";

struct Sample {
  std::string declaration;
  uint8_t type;
  std::string meta;
  std::string value;
};

std::vector<Sample> samples() {
  return {{"int NOT NULL", 3, "", little(1, 4)},
          {"tinyint unsigned", 1, "", little(200, 1)},
          {"smallint", 2, "", little(2, 2)},
          {"mediumint", 9, "", little(3, 3)},
          {"bigint unsigned", 8, "", little(4, 8)},
          {"float", 4, bytes({4}), little(0x3fc00000, 4)},
          {"double", 5, bytes({8}), little(0x3ff8000000000000, 8)},
          {"decimal(14,4)", 246, bytes({14, 4}), bytes({0x81, 0x0d, 0xfb, 0x38, 0xd2, 0x04, 0xd2})},
          {"year", 13, "", bytes({124})},
          {"bit(9)", 16, bytes({1, 1}), big(257, 2)},
          {"enum('a')", 254, bytes({247, 1}), bytes({1})},
          {"set('a')", 254, bytes({248, 1}), bytes({1})},
          {"date", 10, "", little(0x0fd05d, 3)},
          {"time(3)", 19, bytes({3}), big(0x8000010001, 5)},
          {"datetime(6)", 18, bytes({6}), big(0x99b2ba0000000001, 8)},
          {"timestamp(2)", 17, bytes({2}), big(0x6500000001, 5)},
          {"time", 11, "", little(10203, 3)},
          {"datetime", 12, "", little(20240229010203, 8)},
          {"timestamp", 7, "", little(1, 4)},
          {"char(4)", 254, bytes({254, 16}), sized("ab")},
          {"binary(4)", 254, bytes({254, 4}), sized("ab")},
          {"uuid", 254, bytes({254, 16}), sized("ab")},
          {"inet6", 254, bytes({254, 16}), sized("ab")},
          {"varchar(300)", 15, little(300, 2), little(1, 2) + "a"},
          {"tinyblob", 140, bytes({1}), sized(deflated("aaaaaaaa"))},
          {"geometry", 255, bytes({4}), little(1, 4) + "g"},
          {"int GENERATED ALWAYS AS (1) VIRTUAL", 3, "", little(1, 4)},
          {"json", 245, bytes({1}), sized(json_container({bytes({4, 1}), bytes({12}) + sized("x")}))}};
}

Table wide_table() {
  std::string create = "CREATE TABLE `t` (";
  int number = 0;
  for (const Sample& sample : samples()) create += fmt::format("`c{}` {},", number++, sample.declaration);
  return Table::parse("shop", create + "PRIMARY KEY (`c0`), KEY `hidden` ((`c1` + 1))) ENGINE=InnoDB");
}

void check(const Batch& batch, const Table& table) {
  for (const Change& change : batch.changes) {
    require(change.table == 0, "a change names a watched table");
    for (const Row* row : {&change.before, &change.after}) {
      require(row->empty() || row->values().size() == table.columns.size(), "a row has every column");
    }
  }
}

}  // namespace

void run(std::string_view input) {
  static const Table kTable = wide_table();
  static const std::string kRotate = frame(rotate("binlog.000001", 4), 0, true);
  static const std::string kNoChecksums = frame(format(false), 4, true);
  Decoder decoder({{{&kTable, {}}}, {.ignores_case = true}, true, 1000}, {},
                  [](const Batch& batch) { check(batch, kTable); });
  decoder.feed(kRotate);
  decoder.feed(kNoChecksums);
  while (!input.empty()) {
    std::string event(input.substr(0, input.find(kSeparator)));
    input.remove_prefix(std::min(input.size(), event.size() + kSeparator.size()));
    if (event.size() >= Event::kHeaderSize) event.replace(9, 4, little(event.size(), 4));
    const std::vector<char> exact(event.begin(), event.end());  // Has no spare byte that hides an overrun.
    decoder.feed({exact.data(), exact.size()});
  }
}

std::vector<std::string> seeds() {
  using enum EventType;
  std::string types;
  std::string meta;
  std::string image = little(0, 4);
  for (const Sample& sample : samples()) {
    types += static_cast<char>(sample.type);
    meta += sample.meta;
    image += sample.value;
  }
  const Draft map = table_map(1, "t", types, meta);
  const auto change = [&](EventType type, const std::string& images) {
    return rows(type, 1, types.size(), UINT64_MAX, images);
  };
  const std::vector<std::vector<Draft>> streams{
      {gtid(1), query("BEGIN"), map, change(kWriteRows, image + image + image), xid()},
      {gtid(1), payload({query("BEGIN"), map, change(kUpdateRows, image + image), xid()})},
      {map, change(kPartialUpdateRows, image + bytes({1, 1}) + image), query("ROLLBACK TO a"),
       query("COMMIT")},
      {maria_gtid(0, 1), map, change(kCompressedDeleteRows, image), change(kWriteRowsV1, image), xid()},
      {query("XA START 'a'"), map, change(kDeleteRows, image), query("XA END 'a'"), xa_prepare(false),
       query("XA COMMIT 'a'"), query("XA ROLLBACK 'b'")},
      {maria_gtid(0, 1, 1), query("TRUNCATE t", true), {kIncident, ""}, {kHeartbeat, "binlog.000001"}},
      {{kPreviousGtids, little(1, 8) + std::string(16, 'u') + little(1, 8) + little(1, 8) + little(5, 8)},
       {kGtidList, little(1, 4) + little(1, 16)},
       {kTaggedGtid, std::string(23, '\2') + bytes({4, 2, 2}) + "t" + std::string(6, '\2')},
       xid(),
       rotate("binlog.000002", 4)}};
  std::vector<std::string> all;
  for (const std::vector<Draft>& stream : streams) {
    std::string& seed = all.emplace_back();
    for (const Draft& draft : stream) seed.append(frame(draft, 100 + seed.size(), false)).append(kSeparator);
  }
  return all;
}

}  // namespace mysync::fuzz
