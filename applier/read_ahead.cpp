#include "applier/read_ahead.h"

#include <algorithm>
#include <array>

#include "chunker/reader.h"
#include "core/base/text.h"
#include "core/schema/sql.h"

namespace mysync {
namespace {

using namespace std::chrono_literals;
using Kind = Column::Kind;

constexpr auto kSlowRow = 100us;     // A row whose pages are in memory takes less.
constexpr size_t kFewestRows = 100;  // Fewer say little about speed, and are not worth waking workers for.
constexpr size_t kRowsAhead = 2500;  // Few enough that their pages are still there for the writer.
constexpr size_t kRowsPerQuery = 50;
constexpr size_t kEntriesPerValue = 4;

// The index's first columns, as far as every entry that a search by them finds is a match. So LIMIT bounds
// the work.
std::vector<size_t> leading_columns(const Table& table, const Index& index) {
  constexpr std::array kSearchable{Kind::kSigned, Kind::kUnsigned, Kind::kEnum, Kind::kDecimal,
                                   Kind::kDate,   Kind::kUuid,     Kind::kText, Kind::kBinary};
  std::vector<size_t> columns;
  if (index.name == table.key_index || index.kind == Index::Kind::kSpecial || index.hashed || index.hidden)
    return columns;
  for (const Index::Part& part : index.parts) {
    const std::optional<size_t> at = table.find_column(part.column);
    if (!at || part.is_expression || part.prefix != 0) break;
    const Column& column = table.columns[*at];
    if (column.generated() || std::ranges::count(kSearchable, column.kind) == 0) break;
    columns.push_back(*at);
  }
  return columns;
}

// One query goes to the rows and to their present index entries, and one for each index to the new entries.
std::vector<std::string> lookups(const Table& table, std::span<const Key> deletes,
                                 std::span<const Row> upserts) {
  std::vector<std::string> queries(1);
  std::vector<std::string> entries{"1"};
  for (const Index& index : table.indexes) {
    const std::vector<size_t> columns = leading_columns(table, index);
    if (columns.empty()) continue;
    const std::string select =
        fmt::format("SELECT 1 FROM {} AS entry FORCE INDEX ({})", quote_name(table), quote_name(index.name));
    std::vector<std::string> terms;
    for (const size_t column : columns) {
      terms.push_back(
          fmt::format("entry.{0} <=> {1}.{0}", quote_name(table.columns[column].name), quote_name(table)));
    }
    entries.push_back(fmt::format("({} WHERE {} LIMIT 1)", select, join(terms, " AND ")));
    if (upserts.empty()) continue;
    std::vector<Key> values;
    for (const Row& row : upserts) values.push_back(project(row, columns));
    queries.push_back(fmt::format("{} WHERE {} LIMIT {}", select, values_condition(table, columns, values),
                                  kEntriesPerValue * values.size()));
  }
  std::vector<Key> keys(deletes.begin(), deletes.end());
  for (const Row& row : upserts) keys.push_back(key_of(table, row));
  queries[0] = "SELECT " + join(entries, ", ") + from_where(table, keys_condition(table, keys));
  return queries;
}

// Other engines make the writer wait for a reader, and a partitioned table is searched once per partition.
bool gains(const Table& table) {
  return table.engine == "innodb" && !table.key_index.empty() && !table.partitioned;
}

}  // namespace

void ReadAhead::begin(const Table& target, const TableChanges& changes, Clock::time_point now) {
  table_ = &target;
  changes_ = &changes;
  reached_ = next_ = limit_ = 0;
  reached_at_ = now;
  extend();
}

void ReadAhead::reach(size_t rows, Clock::time_point now) {
  next_ = std::max(next_, rows);
  if (rows - reached_ < kFewestRows) return;
  if (now - reached_at_ < kSlowRow * (rows - reached_)) {
    quick_.insert(table_);
  } else {
    quick_.erase(table_);
  }
  reached_ = rows;
  reached_at_ = now;
  extend();
}

void ReadAhead::extend() {
  const size_t rows = changes_->deletes.size() + changes_->upserts.size();
  if (rows >= kFewestRows && !quick_.contains(table_) && gains(*table_))
    limit_ = std::min(rows, reached_ + kRowsAhead);
}

std::vector<std::string> ReadAhead::take() {
  const size_t first = next_;
  const std::span<const Key> deletes = changes_->deletes;
  const std::span<const Row> upserts = changes_->upserts;
  next_ = std::min({first + kRowsPerQuery, limit_, first < deletes.size() ? deletes.size() : limit_});
  return first < deletes.size()
             ? lookups(*table_, deletes.subspan(first, next_ - first), {})
             : lookups(*table_, {}, upserts.subspan(first - deletes.size(), next_ - first));
}

}  // namespace mysync
