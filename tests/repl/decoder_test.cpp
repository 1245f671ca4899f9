#include "repl/decode/decoder.h"

#include "tests/repl/events.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

using namespace events;
using Kind = Change::Kind;

// A decoder that watches shop.t, and the file that it is fed.
struct Binlog {
  explicit Binlog(size_t largest_piece = SIZE_MAX)
      : decoder({{{&table, {}}}, {}, true, largest_piece}, {},
                [this](Batch batch) { batches.push_back(std::move(batch)); }) {
    decoder.feed(frame(rotate("binlog.000001", offset), 0, true));
    feed({format(true)});
    batches.clear();
  }

  void feed(const std::vector<Draft>& drafts) {
    for (const Draft& draft : drafts) {
      const std::string event = frame(draft, offset, true);
      offset += event.size();
      decoder.feed(event);
    }
  }

  std::vector<Kind> kinds() const {
    std::vector<Kind> all;
    for (const Batch& batch : batches) {
      for (const Change& change : batch.changes) all.push_back(change.kind);
    }
    return all;
  }

  Table table = table_of("`id` int NOT NULL, `s` varchar(9), PRIMARY KEY (`id`)");
  uint64_t offset = 4;
  std::vector<Batch> batches;
  Decoder decoder;
};

Draft map_of(const std::string& name = "t") {
  return table_map(1, name, bytes({3, 15}), little(36, 2));
}

std::string image(int id, const std::string& text) {
  return bytes({0}) + little(id, 4) + sized(text);
}

Draft insert(int id) {
  return rows(EventType::kWriteRows, 1, 2, 3, image(id, "a"));
}

TEST_CASE("a transaction is passed on at its end, and only then does the position move") {
  Binlog log;
  const Coordinate start{"binlog.000001", log.offset};
  log.feed({gtid(1), query("BEGIN"), map_of(), insert(-1),
            rows(EventType::kUpdateRows, 1, 2, 3, image(-1, "a") + bytes({2}) + little(2, 4)),
            rows(EventType::kDeleteRows, 1, 2, 1, bytes({0}) + little(2, 4))});
  CHECK(log.batches.empty());
  CHECK(log.decoder.position().coordinate == start);
  CHECK(log.decoder.position().gtids.empty());
  log.feed({xid()});
  REQUIRE(log.batches.size() == 1);
  const Batch& batch = log.batches[0];
  CHECK(batch.start == start);
  CHECK(batch.end.coordinate.offset == log.offset);
  CHECK(batch.end.gtids.text() == std::string(kUuid) + ":1");
  REQUIRE(batch.changes.size() == 3);
  CHECK(batch.changes[0].before.empty());
  CHECK(batch.changes[0].after == row(-1, "a"));
  CHECK(batch.changes[1].before == row(-1, "a"));
  CHECK(batch.changes[1].after == row(2, Value()));
  CHECK(batch.changes[2].before == row(2, Value::absent()));
  CHECK(batch.changes[2].after.empty());
}

TEST_CASE("a statement outside BEGIN is a transaction by itself") {
  Binlog log;
  log.feed({maria_gtid(3, 9, 1), query("TRUNCATE t")});
  REQUIRE(log.batches.size() == 1);
  CHECK(log.batches[0].effects.at(0).kind == Effect::Kind::kEmpties);
  CHECK(log.batches[0].end.gtids.text() == "3-7-9");
}

TEST_CASE("compressed transactions and events give the same rows") {
  Binlog log;
  SUBCASE("MySQL's") {
    log.feed({gtid(1), payload({query("BEGIN"), map_of(), insert(1), xid()})});
  }
  SUBCASE("MariaDB's") {
    log.feed(
        {maria_gtid(0, 1), map_of(), rows(EventType::kCompressedWriteRows, 1, 2, 3, image(1, "a")), xid()});
  }
  CHECK(log.batches.at(0).changes.at(0).after == row(1, "a"));
  CHECK(log.batches.at(0).end.coordinate.offset == log.offset);
}

TEST_CASE("other tables' rows are passed over, and rows of another shape are reported") {
  Binlog log;
  log.feed({gtid(1), map_of("other"), insert(1), xid()});
  CHECK(log.kinds().empty());
  CHECK(log.decoder.position().coordinate.offset == log.offset);
  log.feed({gtid(2), table_map(1, "t", bytes({8, 15}), little(36, 2)), insert(1), xid()});
  CHECK(log.kinds() == std::vector{Kind::kOtherShape});
}

TEST_CASE("an XA transaction's rows wait for its outcome") {
  Binlog log;
  log.feed({gtid(1), query("XA START X'61',X'',1"), map_of(), insert(1), query("XA END X'61',X'',1"),
            xa_prepare(false), gtid(2)});
  CHECK(log.kinds().empty());
  std::vector<Kind> expected;
  SUBCASE("a commit") {
    log.feed({query("XA COMMIT X'61',X'',1")});
    expected = {Kind::kRow};
  }
  SUBCASE("a rollback") {
    log.feed({query("XA ROLLBACK X'61',X'',1")});
  }
  SUBCASE("a commit of one that was prepared before the stream began") {
    log.feed({query("XA COMMIT X'62',X'',1")});
    expected = {Kind::kUnknownRows};
  }
  CHECK(log.kinds() == expected);
  CHECK(log.decoder.position().coordinate.offset == log.offset);
}

TEST_CASE("a savepoint ends no transaction, and a rollback to it puts the rows in doubt") {
  Binlog log;
  log.feed({gtid(1), query("BEGIN"), query("SAVEPOINT `a`"), map_of(), insert(1), query("ROLLBACK TO `a`")});
  CHECK(log.batches.empty());
  log.feed({query("COMMIT")});
  CHECK(log.kinds() == std::vector{Kind::kDoubtfulRow});
}

TEST_CASE("a transaction that a crash cut off is in doubt, and its GTID is not recorded") {
  Binlog log;
  log.feed({gtid(1), query("BEGIN"), map_of(), insert(1), format(true)});
  CHECK(log.kinds() == std::vector{Kind::kDoubtfulRow});
  CHECK(log.decoder.position().gtids.empty());
}

TEST_CASE("a large transaction comes in pieces that do not move the position") {
  Binlog log(1);
  const Coordinate start = log.decoder.position().coordinate;
  log.feed({gtid(1), query("BEGIN"), map_of(), insert(1), insert(2)});
  REQUIRE(log.batches.size() == 2);
  CHECK_FALSE(log.batches[1].complete);
  CHECK(log.batches[1].changes.at(0).after == row(2, "a"));
  CHECK(log.decoder.position().coordinate == start);
  log.feed({query("ROLLBACK TO `a`"), xid()});
  CHECK(log.batches.back().complete);
  CHECK(log.kinds() == std::vector{Kind::kRow, Kind::kRow, Kind::kUnknownRows});
}

TEST_CASE("a large XA transaction gives no rows before its commit, and then has its table compared") {
  Binlog log(1);
  log.feed({gtid(1), query("XA START 'a'"), map_of(), insert(1), query("XA END 'a'"), xa_prepare(false)});
  CHECK(log.kinds().empty());
  log.feed({gtid(2), query("XA COMMIT 'a'")});
  CHECK(log.kinds() == std::vector{Kind::kUnknownRows});
}

TEST_CASE("an event that is not understood stops the decoder, unless the server says it may be ignored") {
  Binlog log;
  const auto unknown = static_cast<EventType>(99);
  log.feed({{unknown, "", kIgnorable}});
  CHECK(log.decoder.position().coordinate.offset == log.offset);
  CHECK(has(error_of([&] { log.feed({{unknown, ""}}); }), "event type 99 is unknown"));
  CHECK(has(error_of([&] { log.feed({insert(1)}); }), "no table map"));
}

TEST_CASE("a damaged event gives no rows") {
  Binlog log;
  log.feed({gtid(1), map_of()});
  std::string event = frame(insert(1), log.offset, true);
  CHECK(has(error_of([&] { log.decoder.feed(event.substr(0, event.size() - 1)); }), "length"));
  event[event.size() - 5] = 'b';
  CHECK(has(error_of([&] { log.decoder.feed(event); }), "fails its checksum"));
  log.feed({xid()});
  CHECK(log.kinds().empty());
}

TEST_CASE("the cursor counts on past 4 GiB, where no stream can start") {
  Cursor cursor;
  uint64_t offset = UINT32_MAX - 100;
  const auto step = [&](const Draft& draft) {
    const std::string event = frame(draft, offset, false);
    cursor.step(Event::parse(event, false), false);
    if (draft.flags == 0) offset += event.size();
  };
  step(rotate("binlog.999999", offset));
  step(format(false));
  CHECK(cursor.is_restartable());
  const uint64_t start = offset;
  step(query(std::string(100, ' ')));
  CHECK(cursor.event_start().offset == start);
  CHECK(cursor.coordinate().offset == offset);
  CHECK_FALSE(cursor.is_restartable());

  const Coordinate before = cursor.coordinate();
  step(rotate("binlog.1000000", offset = 4));
  step(format(false));
  CHECK(cursor.coordinate() > before);
  CHECK(cursor.is_restartable());
}

}  // namespace
}  // namespace mysync::unit
