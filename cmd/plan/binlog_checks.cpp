// Those of checks.h that concern the source's binlog.
#include <algorithm>

#include "cmd/plan/checks.h"
#include "core/base/log.h"
#include "core/base/text.h"
#include "core/server/codes.h"
#include "core/server/status.h"
#include "repl/history.h"

namespace mysync {
namespace {

bool replicates_unlogged(Connection& source) {
  if (source.value(source.flavor().logs_replicated_sql()) == "1") return false;
  try {
    return replica_lag(source).has_value();
  } catch (const Error& error) {
    if (!code::is_denial(error.code())) throw;
    return to_number(global_status(source, "Slaves_running")).value_or(0) != 0;
  }
}

}  // namespace

std::string binlog_obstacle(Connection& source) {
  const Record settings = source.record("SELECT @@GLOBAL.log_bin, @@GLOBAL.binlog_format");
  if (settings.at(0) != "1") return "the source has no binlog (log_bin is OFF)";
  if (settings.at(1) != "ROW") return fmt::format("the source's binlog_format is {}, not ROW", settings[1]);
  std::string_view needed = "REPLICATION CLIENT";
  try {
    const Coordinate head = binlog_head(source);
    needed = "REPLICATION SLAVE";
    take_fingerprint(source, head.file);
    return {};
  } catch (const Error& error) {
    if (!code::is_denial(error.code())) throw;
    return fmt::format("the source account lacks the {} grant", needed);
  }
}

void check_binlog_is_complete(Catalog& source) {
  Connection& connection = source.connection();
  const std::string& database = connection.endpoint().database;
  const Record status = connection.record(connection.flavor().binlog_status_sql());
  const auto lists = [&](const std::string& filter) {
    return std::ranges::any_of(split(filter, ','),
                               [&](std::string_view name) { return source.names().same(name, database); });
  };
  if (status.at(2).empty() ? lists(status.at(3)) : !lists(status[2])) {
    throw refused(
        "source: its {} keeps changes of '{}' out of the binlog; remove that filter, or copy one moment with "
        "--snapshot",
        status[2].empty() ? "binlog-ignore-db" : "binlog-do-db", database);
  }
  if (!status[2].empty() || !status[3].empty()) {
    log::warn(
        "source: it filters its binlog, which hides a TRUNCATE or other DDL given while another database is "
        "in USE");
  }
  if (replicates_unlogged(connection)) {
    throw refused(
        "source: it is a replica that does not log what it applies; turn log_replica_updates "
        "(log_slave_updates) on, or copy one moment with --snapshot");
  }
}

void warn_of_short_retention(Connection& source, uint64_t bytes_to_copy) {
  constexpr double kSlowBytesPerSecond = 2e6;
  constexpr double kLeastSeconds = 6 * 3600;  // So that a job can be resumed after a night's failure.
  const double retention = std::stod(source.value(source.flavor().retention_seconds_sql()));
  if (retention > 0 &&
      retention < std::max(kLeastSeconds, static_cast<double>(bytes_to_copy) / kSlowBytesPerSecond)) {
    log::warn(
        "source: its binlog retention of {}s is short for this job; if a needed file expires, the tables "
        "must be compared again",
        retention);
  }
}

}  // namespace mysync
