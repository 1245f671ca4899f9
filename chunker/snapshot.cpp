#include "chunker/snapshot.h"

#include "chunker/table_lock.h"
#include "core/base/log.h"
#include "core/base/point.h"
#include "core/schema/sql.h"
#include "core/server/codes.h"
#include "core/server/status.h"

namespace mysync {
namespace {

using namespace std::chrono_literals;

constexpr int kLockTries = 8;
constexpr auto kLockTimeout = 100ms;

void begin(Session& session) {
  session.source().execute("START TRANSACTION WITH CONSISTENT SNAPSHOT");
  reach_point("snapshot-opened", session.stop_token());
}

// Nothing if the lock did not come in time.
std::optional<Snapshot> open_under_lock(std::deque<Session>& sessions, const std::vector<std::string>& tables,
                                        bool with_position) {
  Connection& first = sessions.front().source();
  Connection locker(first.endpoint(), first.stop_token());
  if (!try_lock_tables(locker, first, tables, "READ", kLockTimeout)) return std::nullopt;
  reach_point("snapshot-locked", first.stop_token());
  Snapshot snapshot;
  if (with_position && !first.flavor().is_mariadb()) snapshot = {readable_position(locker), true};
  for (Session& session : sessions) begin(session);
  unlock_tables(locker);
  return snapshot;
}

Snapshot open_alone(Session& session, bool with_position) {
  Connection& source = session.source();
  Snapshot snapshot;
  if (with_position && uses_gtid_sets(source)) snapshot.position = readable_position(source);
  begin(session);
  if (snapshot.position) {
    snapshot.exact = binlog_head(source) == snapshot.position->coordinate &&
                     snapshot.position->gtids.contains(executed_gtids(source));
  }
  return snapshot;
}

std::optional<Snapshot> open_together(std::deque<Session>& sessions, const std::vector<const Table*>& tables,
                                      bool with_position) {
  std::vector<std::string> names;
  for (const Table* table : tables) names.push_back(quote_name(*table));
  for (int tries = 1; tries <= kLockTries; ++tries) {
    try {
      if (std::optional<Snapshot> snapshot = open_under_lock(sessions, names, with_position)) return snapshot;
    } catch (const Error& error) {
      if (!code::is_denial(error.code())) throw;
      log::info("the source account lacks LOCK TABLES, so the snapshot is read through one connection");
      return std::nullopt;
    }
    sleep_for(kLockTimeout * tries, sessions.front().stop_token());
  }
  log::warn(
      "long transactions keep the source's tables from being locked, so the snapshot is read through one "
      "connection");
  return std::nullopt;
}

}  // namespace

Snapshot open_snapshot(std::deque<Session>& sessions, const std::vector<const Table*>& tables,
                       bool with_position) {
  for (Session& session : sessions) {
    session.source().execute("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    session.freeze();
  }
  std::optional<Snapshot> snapshot;
  if (!tables.empty()) snapshot = open_together(sessions, tables, with_position);
  if (!snapshot) {
    while (sessions.size() > 1) sessions.pop_back();
    snapshot = open_alone(sessions.front(), with_position);
  }
  Connection& first = sessions.front().source();
  if (with_position && first.flavor().is_mariadb())
    snapshot = {position_at(first, snapshot_coordinate(first)), true};
  return *snapshot;
}

}  // namespace mysync
