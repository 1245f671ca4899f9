// The named points of mysync-testing. With MYSYNC_POINTS=DIR, a thread that reaches NAME
//  - kills the process if DIR/NAME.crash exists;
//  - renames DIR/NAME.pause, if it exists, to DIR/NAME.reached, and waits until that is removed.
// Either file may hold the number of arrivals that pass first.
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <map>

#include "core/base/point.h"
#include "core/base/stop.h"

namespace mysync {
namespace {

// Counts an arrival if the file exists, and says whether enough have passed.
bool triggers(const std::string& path) {
  static std::mutex mutex;
  static std::map<std::string, int> arrivals;
  std::ifstream file(path);
  if (!file) return false;
  int passing = 0;
  file >> passing;
  const std::lock_guard lock(mutex);
  if (arrivals[path]++ < passing) return false;
  arrivals.erase(path);
  return true;
}

}  // namespace

void reach_point(std::string_view name, const std::stop_token& stop) {
  const char* folder = std::getenv("MYSYNC_POINTS");
  if (folder == nullptr) return;
  const std::string path = std::string(folder) + "/" + std::string(name);
  if (triggers(path + ".crash")) kill(getpid(), SIGKILL);
  const std::string reached = path + ".reached";
  if (!triggers(path + ".pause") || std::rename((path + ".pause").c_str(), reached.c_str()) != 0) return;
  while (access(reached.c_str(), F_OK) == 0) sleep_for(Duration(2), stop);
}

}  // namespace mysync
