#include "chunker/table_lock.h"

#include <thread>

#include "core/base/text.h"
#include "core/server/codes.h"

namespace mysync {
namespace {

// False if the server withdrew the statement.
bool completes(Connection& connection, const std::string& sql) {
  try {
    connection.execute(sql);
    return true;
  } catch (const Error& error) {
    if (error.code() != code::kInterrupted && !code::is_lock_conflict(error.code())) throw;
    return false;
  }
}

}  // namespace

bool try_lock_tables(Connection& locker, Connection& helper, const std::vector<std::string>& tables,
                     std::string_view mode, Duration timeout) {
  // With autocommit off InnoDB takes its own table lock too, which is what holds back a foreign key's
  // cascade. The timeouts matter only if the helper fails.
  locker.execute(fmt::format("SET autocommit = 0, lock_wait_timeout = {0}, innodb_lock_wait_timeout = {0}",
                             timeout.count() / 1000 + 2));
  bool withdrawn = false;
  bool locked = false;
  {
    const std::jthread timer([&](const std::stop_token& granted) {
      StopScope(granted).guard([&] {
        sleep_for(timeout, granted);
        withdrawn = true;
        helper.execute(fmt::format("KILL QUERY {}", locker.id()));
      });
    });
    locked =
        completes(locker, fmt::format("LOCK TABLES {} {}", join(tables, fmt::format(" {}, ", mode)), mode));
  }
  if (locked && !withdrawn) return true;
  completes(locker, "DO SLEEP(0)");  // A KILL that came too late may hit the next statement.
  unlock_tables(locker);
  return false;
}

void unlock_tables(Connection& locker) {
  locker.execute("UNLOCK TABLES");
  locker.execute("SET autocommit = 1");
}

}  // namespace mysync
