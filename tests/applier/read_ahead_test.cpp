#include "applier/read_ahead.h"

#include "tests/unit.h"

namespace mysync::unit {
namespace {

using namespace std::chrono_literals;

constexpr auto kIndexedColumns = "`id` int NOT NULL, `k` int, PRIMARY KEY (`id`), KEY `k` (`k`)";

// The ids count up from 0.
TableChanges deletes_then_upserts(int deletes, int upserts) {
  TableChanges changes;
  for (int id = 0; id < deletes; ++id) changes.deletes.push_back(key(id));
  for (int id = deletes; id < deletes + upserts; ++id) changes.upserts.push_back(row(id, -id));
  return changes;
}

// The first and the last id of all that it asks for now, or "none". They must follow one another.
std::string ids_read(ReadAhead& ahead) {
  std::vector<int> ids;
  while (ahead.is_wanted()) {
    const std::string query = ahead.take().at(0);
    for (size_t at = query.rfind('('); query[at] != ')'; at = query.find_first_of(",)", at + 1))
      ids.push_back(std::stoi(query.substr(at + 1)));
  }
  if (ids.empty()) return "none";
  CHECK(ids.back() - ids.front() + 1 == std::ssize(ids));
  return fmt::format("{} to {}", ids.front(), ids.back());
}

TEST_CASE("reading keeps a bounded way ahead of a slow writer, and stops for a quick one") {
  const Table table = table_of(kIndexedColumns);
  const TableChanges changes = deletes_then_upserts(3010, 4000);
  Clock::time_point now;
  ReadAhead ahead;
  ahead.begin(table, changes, now);
  CHECK(ids_read(ahead) == "0 to 2499");
  ahead.reach(1025, now += 1s);
  CHECK(ids_read(ahead) == "2500 to 3524");
  ahead.reach(2000, now += 1ms);
  CHECK(ids_read(ahead) == "none");
  ahead.reach(5000, now += 1s);
  CHECK(ids_read(ahead) == "5000 to 7009");
  ahead.reach(7010, now += 1ms);
  ahead.end();

  ahead.begin(table, changes, now);
  CHECK(ids_read(ahead) == "none");
  ahead.reach(510, now += 1s);
  ahead.end();
  CHECK(ids_read(ahead) == "none");
}

TEST_CASE("nothing is read ahead for a few rows, or where reading would cost the writer") {
  const auto ids_for = [](const std::string& items, const std::string& options, int rows) {
    const Table table = Table::parse("shop", fmt::format("CREATE TABLE `t` ({}) {}", items, options));
    const TableChanges changes = deletes_then_upserts(0, rows);
    ReadAhead ahead;
    ahead.begin(table, changes, {});
    return ids_read(ahead);
  };
  CHECK(ids_for(kIndexedColumns, "ENGINE=InnoDB COMMENT='PARTITION BY'", 100) == "0 to 99");
  CHECK(ids_for(kIndexedColumns, "ENGINE=InnoDB", 99) == "none");
  CHECK(ids_for(kIndexedColumns, "ENGINE=MyISAM", 100) == "none");
  CHECK(ids_for(kIndexedColumns, "ENGINE=InnoDB /*!50100 PARTITION BY KEY () PARTITIONS 9 */", 100) ==
        "none");
  CHECK(ids_for("`id` int, `k` int, KEY `k` (`k`)", "ENGINE=InnoDB", 100) == "none");
}

}  // namespace
}  // namespace mysync::unit
