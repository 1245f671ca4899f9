// Holds a commit after it is in the binlog and before its rows are readable, by making semi-synchronous
// replication wait for a replica that does not exist. Every other commit on that server waits behind it, so
// the target must be on another server.
#pragma once

#include <future>

#include "support/servers.h"

namespace e2e {

// The MySQL 5.7 build that the tests use comes without the plugin.
inline constexpr unsigned kFlavorsThatStall = kMysql | kMariadb | kMariadbNew;

class StalledCommit {
 public:
  // Runs `transaction` in `database`, and returns once its commit is stalled.
  StalledCommit(const Server& server, const std::string& database, const std::string& transaction);
  StalledCommit(const StalledCommit&) = delete;
  StalledCommit& operator=(const StalledCommit&) = delete;
  ~StalledCommit();

  // Returns once the commit is readable.
  void release();

 private:
  Sql control_;
  std::string prefix_;
  std::future<void> commit_;
};

}  // namespace e2e
