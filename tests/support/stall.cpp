#include "support/stall.h"

#include <fmt/core.h>

namespace e2e {

StalledCommit::StalledCommit(const Server& server, const std::string& database,
                             const std::string& transaction)
    : control_(server.connect()),
      prefix_(server.is_mariadb() ? "rpl_semi_sync_master" : "rpl_semi_sync_source") {
  if (control_.try_exec("SELECT @@" + prefix_ + "_enabled") != 0) {
    control_.exec("INSTALL PLUGIN rpl_semi_sync_source SONAME 'semisync_source.so'");
  }
  control_.exec(fmt::format(
      "SET GLOBAL {0}_wait_point = AFTER_SYNC; SET GLOBAL {0}_timeout = 100000; SET GLOBAL {0}_enabled = ON",
      prefix_));
  commit_ = std::async(std::launch::async, [=] { server.connect(database).exec(transaction); });
  const auto ended = [&] { return commit_.wait_for(0s) == std::future_status::ready; };
  const std::string waiting = "SHOW GLOBAL STATUS LIKE '" + prefix_ + "_wait_sessions'";
  if (!eventually([&] { return ended() || control_.number(waiting, 1) > 0; }) || ended()) {
    release();
    throw std::runtime_error("the commit did not stall: " + transaction);
  }
}

StalledCommit::~StalledCommit() {
  control_.try_exec("SET GLOBAL " + prefix_ + "_enabled = OFF");
}

void StalledCommit::release() {
  control_.exec("SET GLOBAL " + prefix_ + "_enabled = OFF");
  commit_.get();
}

}  // namespace e2e
