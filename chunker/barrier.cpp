#include "chunker/barrier.h"

#include "core/base/log.h"
#include "core/schema/sql.h"
#include "core/server/status.h"

namespace mysync {

using namespace std::chrono_literals;

Barrier::Barrier(Connection& source, std::function<Position()> delivered)
    : gtid_sets_(uses_gtid_sets(source)), delivered_(std::move(delivered)) {}

void Barrier::pass(Connection& source, const Table& table, std::string_view condition) const {
  if (!gtid_sets_ && !source.flavor().is_mariadb()) {
    // This server cannot say what is readable, but a transaction keeps its row locks until it is. No row
    // matches, so READ COMMITTED lets go of each lock at once. The table's filter is left out, as a row that
    // is moving into or out of it must be waited for too.
    source.query(fmt::format("SELECT 1 FROM {} WHERE ({}) AND RAND() < 0 LOCK IN SHARE MODE",
                             quote_name(table), condition));
    return;
  }
  const Position wanted = delivered_();
  const auto readable = [&] {
    return gtid_sets_ ? executed_gtids(source).contains(wanted.gtids)
                      : readable_coordinate(source) >= wanted.coordinate;
  };
  Clock::time_point complain_at = Clock::now() + 10s;
  for (Duration pause = 1ms; !readable(); pause = std::min(pause * 2, 50ms)) {
    if (Clock::now() > complain_at) {
      log::warn("source: waiting for {} to become readable; is a commit stalled?", wanted.text());
      complain_at += 60s;
    }
    sleep_for(pause, source.stop_token());
  }
}

}  // namespace mysync
