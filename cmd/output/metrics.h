// --metrics-file, in Prometheus's text format.
#pragma once

#include <string>

#include "core/state/state.h"

namespace mysync {

// Does nothing for an empty path. A failure is only a warning: the copy matters more than its metrics.
void write_metrics(const JobState& job, const std::string& path);

}  // namespace mysync
