// The change buffer, and what unlogged foreign key actions add to it.
#include "repl/cascades.h"
#include "repl/change_buffer.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

using Rows = std::map<int, Row>;
using Tables = std::set<size_t>;

Table keyed(const std::string& name = "t", const std::string& parent = "", const std::string& actions = "") {
  const std::string link = ", CONSTRAINT `f` FOREIGN KEY (`v`) REFERENCES `" + parent + "` (`id`) " + actions;
  return table_of("`id` int NOT NULL, `v` int, PRIMARY KEY (`id`)" + (parent.empty() ? "" : link), name);
}

Change change_of(Row before, Row after) {
  return {Change::Kind::kRow, 0, std::move(before), std::move(after)};
}

bool keeps_all(const Key& /*key*/) {
  return false;
}

int id_of(const Tuple& tuple) {
  return static_cast<int>((*tuple.begin()).as_signed());
}

// Makes an insert, an update, a change of key or a delete.
Change write_randomly(Rows& rows, Dice& dice, int version) {
  Change change;
  if (auto old = rows.extract(dice.below(8))) change.before = old.mapped();
  const int id = !change.before.empty() && dice.below(2) == 0 ? id_of(change.before) : dice.below(8);
  if (!rows.contains(id)) change.after = rows[id] = row(id, version);
  return change;
}

void apply_to(Rows& rows, const TableChanges& changes) {
  for (const Row& upsert : changes.upserts) rows[id_of(upsert)] = upsert;
  for (const Key& deleted : changes.deletes) rows.erase(id_of(deleted));
}

TEST_CASE("whatever was held back, replaying the log from the flushed position makes the target equal") {
  const Table table = keyed();
  for (unsigned seed = 0; seed < 15; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    ChangeBuffer buffer(Position{{"binlog.000001", 0}});
    std::vector<Change> log;
    Rows source;
    Rows target;
    while (log.size() < 60) {
      const Change& change = log.emplace_back(write_randomly(source, dice, static_cast<int>(log.size())));
      REQUIRE(buffer.add(table, change, keeps_all));
      buffer.reach({{"binlog.000001", log.size()}});
      if (dice.below(4) != 0) continue;
      const int held = dice.below(8);
      apply_to(target, buffer.take(0, {{key(held), key(held + 3)}}));
      buffer.commit();
      Rows resumed = target;
      for (size_t i = buffer.flushed().coordinate.offset; i < log.size(); ++i) {
        if (!log[i].before.empty()) resumed.erase(id_of(log[i].before));
        if (!log[i].after.empty()) resumed[id_of(log[i].after)] = log[i].after;
      }
      REQUIRE(resumed == source);
    }
    apply_to(target, buffer.take(0, {}));
    buffer.commit();
    CHECK(target == source);
    CHECK(buffer.bytes() == 0);
    CHECK(buffer.flushed().coordinate.offset == log.size());
  }
}

TEST_CASE("many changes of a key cost one write, and each half of a change of key is dropped by itself") {
  const Table table = keyed();
  ChangeBuffer buffer({});
  for (int i = 0; i < 100; ++i) buffer.add(table, change_of(row(1, i), row(1, i + 1)), keeps_all);
  buffer.add(table, change_of(row(2, 0), row(50, 0)), [](const Key& changed) { return id_of(changed) > 9; });
  const TableChanges changes = buffer.take(0, {});
  CHECK(changes.upserts == std::vector{row(1, 100)});
  CHECK(changes.deletes == std::vector{key(2)});
}

TEST_CASE("a row is read again where its image does not say enough") {
  Table table = keyed();
  Change change = change_of(row(1, 0), row(1, 1));
  SUBCASE("a partial image") {
    change.after = row(Value::absent(), 1);
  }
  SUBCASE("a row that may have been rolled back") {
    change.kind = Change::Kind::kDoubtfulRow;
  }
  SUBCASE("a row filter") {
    table.filter = "v > 0";
  }
  ChangeBuffer buffer({});
  CHECK(buffer.add(table, change, keeps_all));
  const TableChanges changes = buffer.take(0, {});
  CHECK(changes.recopies == std::vector{key(1)});
  CHECK(changes.size() == 1);
}

TEST_CASE("a change that shows no key is turned down") {
  ChangeBuffer buffer({});
  CHECK_FALSE(buffer.add(keyed(), change_of({}, row(Value::absent(), 1)), keeps_all));
  CHECK_FALSE(buffer.add(table_of("`a` int"), change_of({}, row(1)), keeps_all));
  CHECK(buffer.empty());
}

TEST_CASE("a cascade names the children one level down, and has deeper tables compared") {
  const Table parent = keyed("p");
  const Table child = keyed("c", "p", "ON DELETE CASCADE ON UPDATE CASCADE");
  const Table grandchild = keyed("g", "c", "ON DELETE SET NULL");
  const Table restricted = keyed("r", "p");
  const Cascades cascades({{&parent}, {&child}, {&grandchild}, {&restricted}}, 4, {});

  const Cascades::Consequences deleted = cascades.follow(change_of(row(1, 0), {}));
  REQUIRE(deleted.children.size() == 1);
  CHECK(deleted.children[0].table == 1);
  CHECK(deleted.children[0].before == key(1));
  CHECK(deleted.stale == Tables{2});

  const Cascades::Consequences moved = cascades.follow(change_of(row(1, 0), row(2, 0)));
  CHECK(moved.children.at(0).after == key(2));
  CHECK(moved.stale.empty());

  CHECK(cascades.follow(change_of({}, row(1, 0))).empty());
  CHECK(cascades.follow(change_of(row(1, 0), row(1, 1))).empty());
  CHECK(cascades.follow(change_of(row(Value::absent(), 0), {})).stale == Tables{1, 2});
  CHECK(cascades.follow({Change::Kind::kUnknownRows, 0}).stale == Tables{1, 2});
}

TEST_CASE("a table that cascades to itself is compared") {
  const Table tree = keyed("tree", "tree", "ON DELETE CASCADE");
  CHECK(Cascades({{&tree}}, 1, {}).follow(change_of(row(1, 0), {})).stale == Tables{0});
}

}  // namespace
}  // namespace mysync::unit
