// LOCK TABLES on the source, for a snapshot or a cutover. A waiting request queues the application's writes
// behind it, so it is withdrawn after a short time. Closing the connection releases the lock.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/server/connection.h"

namespace mysync {

// `tables` are quoted names, and `mode` is READ or WRITE. `helper` is another connection of the same account,
// which withdraws the request: the servers' own timeouts count whole seconds. False if the time ran out.
bool try_lock_tables(Connection& locker, Connection& helper, const std::vector<std::string>& tables,
                     std::string_view mode, Duration timeout);

// Connections never reconnect, so if this returns, the lock was held until now.
void unlock_tables(Connection& locker);

}  // namespace mysync
