// mysync cancel.
#include "applier/lease.h"
#include "cmd/jobs.h"
#include "cmd/output/report.h"
#include "cmd/plan/selection.h"
#include "core/base/log.h"
#include "core/schema/sql.h"

namespace mysync {
namespace {

void drop_unfinished_tables(const JobState& state, Invocation& invocation) {
  std::vector<std::string> names;
  std::map<std::string, std::string> sources;
  for (const TableState& table : state.tables) {
    const bool finished = table.complete && table.indexes_to_add.empty() &&
                          table.foreign_keys_to_add.empty() && (state.as_of.empty() || state.rewound);
    if (table.created && !finished) sources[names.emplace_back(table.target_name)] = table.name;
  }
  if (names.empty() || state.cutover >= JobState::Cutover::kSwitching) return;

  adopt_job(state, invocation);
  const Endpoint& endpoint = invocation.options.target;
  Connection target(endpoint, invocation.stop);
  if (identify(target).id != state.target_identity.id)
    throw refused("the target is not the server that this job wrote to, so nothing is dropped");
  Lease lease(endpoint, invocation.stop);
  Catalog catalog(target);
  lease.hold(catalog.names(), names);
  target.execute("SET foreign_key_checks = 0");
  for (const std::string& name : names) {
    if (!catalog.load(endpoint.database, name)) continue;
    if (has_others_rows(target, name, filter_of(state.selection, catalog.names(), sources[name]))) {
      log::warn("table '{}' stays on the target, as it has rows outside --where", name);
      continue;
    }
    target.execute("DROP TABLE IF EXISTS " + quote_name(endpoint.database, name));
    log::info("dropped the unfinished table '{}' on the target", name);
  }
}

}  // namespace

int run_cancel(Invocation& invocation) {
  const StateStore store(invocation.options.state_dir);
  const std::optional<std::string> job = choose_job(store, invocation.options);
  if (!job) throw refused("there is no job in {} to cancel", store.folder());
  const bool was_running = stop_runner(store, *job, invocation.stop);
  if (was_running && !store.load(*job)) return 0;  // It had not got past its checks.
  JobState state = load_job(store, *job);
  if (!was_running) log::info("job '{}' was not running", *job);

  const JobLock lock(store, *job);
  if (!lock.held())
    throw Error(Error::Kind::kBusy, fmt::format("job '{}' has just been started again", *job));
  const bool died = state.history.back().status == Status::kInProgress;
  if (died) state.history.back().status = Status::kCancelled;
  if (invocation.options.discard) {
    drop_unfinished_tables(state, invocation);
    store.remove(*job);
    log::info("forgot job '{}'", *job);
  } else if (died) {
    store.save(state);
  }
  print_result(state, invocation.options, false);
  return 0;
}

}  // namespace mysync
