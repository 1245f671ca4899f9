#include "cmd/pipeline/audit.h"

#include <algorithm>

#include "cmd/plan/table_planner.h"
#include "core/base/log.h"
#include "core/schema/compatibility.h"

namespace mysync {
namespace {

bool target_has_changed(Session& session, const TablePair& tables) {
  const std::optional<Table> now = session.target_catalog().load(tables.target.database, tables.target.name);
  if (!now) return true;
  const auto as_planned = [&](const std::string& /*source*/, const std::string& collation) {
    return std::ranges::count(tables.target.columns, collation, &Column::collation) != 0;
  };
  return !incompatibilities(tables.source, *now, as_planned).empty() ||
         (pair_tables(tables.source, *now).target.has_secondary_unique() &&
          !tables.target.has_secondary_unique());
}

bool source_has_changed(Session& session, const Table& table) {
  const std::optional<Table> now = session.source_catalog().load(table.database, table.name);
  return !now || now->shape() != table.shape();
}

}  // namespace

void audit_table(Session& session, Copier& copier, size_t table, bool with_source) {
  const TablePair& tables = copier.tables(table);
  // A statement would wait for a table that is being altered, and hold up the stream.
  if (!copier.with(table, [](Lane& lane) { return lane.prepared() && (lane.in_pass() || lane.built()); }))
    return;
  copier.about(table, [&] {
    if (target_has_changed(session, tables) || (with_source && source_has_changed(session, tables.source))) {
      copier.with(table, [](Lane& lane) { lane.suspend(); });
      throw Error(Error::Kind::kReplan, "its definition has changed");
    }
    std::optional<Key> witness = copier.with(table, [](Lane& lane) { return lane.record().witness; });
    const bool emptied =
        looks_emptied(session, tables, 0, witness) && session.context().options.as_of.empty();
    if (emptied) log::warn("table '{}' may have lost rows on the target; comparing it", tables.source.name);
    copier.with(table, [&](Lane& lane) {
      lane.set_witness(std::move(witness));
      if (emptied) lane.mark_stale({});
    });
  });
}

}  // namespace mysync
