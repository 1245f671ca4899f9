#include "applier/lane.h"

#include "tests/unit.h"

namespace mysync::unit {
namespace {

using Task = Lane::Task;
using Phase = TableState::Phase;

Coordinate place(uint64_t offset) {
  return {"binlog.000001", offset};
}

TablePlan plan_for(const std::string& key_type) {
  const Table table =
      table_of("`id` " + key_type + " NOT NULL, `u` int, PRIMARY KEY (`id`), UNIQUE KEY `u` (`u`)");
  TablePlan plan{{table, table}};
  plan.state.pending = {KeyRange{}};
  plan.state.indexes_to_add = {"UNIQUE KEY `u` (`u`)"};
  return plan;
}

// A lane whose table is ready for its first chunk. The source's binlog stands at offset 500.
struct Pass {
  explicit Pass(TablePlan plan) : lane(std::move(plan), limits) {
    advance(4);
    REQUIRE(lane.next_task(false) == Task::kPrepare);
    lane.begin(Task::kPrepare);
    lane.finish_prepare();
  }

  bool advance(uint64_t flushed) {
    return lane.advance(
        {place(flushed)}, [] { return place(500); }, true);
  }

  KeyRange claim(const std::optional<Key>& end) {
    REQUIRE(lane.next_task(false) == Task::kChunk);
    lane.begin(Task::kChunk);
    return lane.claim(end);
  }

  void finish(const KeyRange& chunk) { lane.finish_chunk(chunk, {.rows = 1}); }
  bool drops(const Key& changed) const { return lane.drops(&changed); }

  Limits limits;
  Lane lane;
};

TEST_CASE("a filtered pass drops changes ahead of it, holds those inside a chunk, and writes the rest") {
  Pass pass(plan_for("int"));
  CHECK(pass.drops(key(1)));
  pass.finish(pass.claim(key(10)));
  const KeyRange chunk = pass.claim(key(20));
  CHECK_FALSE(pass.drops(key(9)));
  CHECK_FALSE(pass.drops(key(19)));
  CHECK(pass.drops(key(20)));
  CHECK_FALSE(pass.lane.drops(nullptr));
  const Admission admission = pass.lane.admit(false, place(4));
  CHECK(admission.open);
  CHECK(admission.except == std::vector{chunk});
  CHECK(pass.lane.state().pending == std::vector{KeyRange{key(10), {}}});
}

TEST_CASE("a gated pass drops nothing, and writes only between chunks") {
  TablePlan plan = plan_for("int");
  SUBCASE("a collated key") {
    plan = plan_for("varchar(9)");
  }
  SUBCASE("a unique key that is in place") {
    plan.has_unique = true;
  }
  SUBCASE("unlogged cascades") {
    plan.cascades = true;
  }
  SUBCASE("a row filter") {
    plan.tables.target.filter = "u > 0";
  }
  SUBCASE("a comparison") {
    plan.state.phase = Phase::kCompare;
  }
  Pass pass(plan);
  const KeyRange chunk = pass.claim(key(10));
  CHECK_FALSE(pass.drops(key(50)));
  CHECK(pass.lane.write_mode() != RowWriter::Mode::kInsert);
  CHECK_FALSE(pass.lane.admit(true, place(4)).open);
  pass.finish(chunk);
  CHECK(pass.lane.next_task(false) == Task::kNone);
  CHECK(pass.lane.admit(true, place(4)).open);
  pass.lane.finish_flush(1);
  CHECK(pass.lane.next_task(false) == Task::kChunk);
}

TEST_CASE("indexes wait until the stream has passed the last read, and foreign keys for all indexes") {
  TablePlan plan = plan_for("int");
  plan.state.foreign_keys_to_add = {"CONSTRAINT `f` FOREIGN KEY (`u`) REFERENCES `p` (`id`)"};
  Pass pass(plan);
  pass.finish(pass.claim({}));
  CHECK(pass.advance(4));
  CHECK_FALSE(pass.advance(499));
  CHECK(pass.lane.next_task(true) == Task::kNone);
  CHECK(pass.advance(500));
  REQUIRE(pass.lane.next_task(false) == Task::kIndexes);
  pass.lane.begin(Task::kIndexes);
  pass.lane.finish_indexes(1);
  CHECK(pass.lane.next_task(false) == Task::kNone);
  CHECK(pass.lane.next_task(true) == Task::kForeignKeys);
}

TEST_CASE("a table with a unique key evicts while some of its rows are ahead of the stream") {
  TablePlan plan = plan_for("int");
  plan.state = {.phase = Phase::kLevel, .complete = true};
  const Limits limits;
  Lane lane(plan, limits);
  lane.note_read(place(500));
  CHECK(lane.admit(false, place(499)).evict);
  CHECK_FALSE(lane.admit(false, place(500)).evict);
}

TEST_CASE("a table that goes stale after its first read is saved as wholly unchecked, and compared") {
  TablePlan plan = plan_for("int");
  plan.state.indexes_to_add.clear();
  Pass pass(plan);
  pass.lane.mark_stale({place(50)});
  CHECK(pass.lane.state().phase == Phase::kCopy);
  pass.finish(pass.claim(key(10)));
  pass.lane.mark_stale({place(100)});
  pass.lane.mark_stale({place(200)});
  CHECK(pass.lane.state().phase == Phase::kCompare);
  CHECK(pass.lane.state().pending == std::vector{KeyRange{}});
  pass.finish(pass.claim({}));
  pass.advance(500);
  pass.advance(500);
  CHECK(pass.lane.comparing());
  REQUIRE(pass.lane.owed() != nullptr);
  CHECK(pass.lane.owed()->coordinate == place(100));
  pass.finish(pass.claim({}));
  pass.advance(500);
  CHECK(pass.lane.owed() == nullptr);
}

TEST_CASE("a suspended table gets no work and no writes") {
  Pass pass(plan_for("int"));
  pass.finish(pass.claim(key(10)));
  pass.lane.suspend();
  CHECK(pass.lane.next_task(true) == Task::kNone);
  CHECK_FALSE(pass.lane.admit(true, place(4)).open);
  CHECK(pass.lane.state().phase == Phase::kChanged);
}

}  // namespace
}  // namespace mysync::unit
