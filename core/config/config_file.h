// mysync.toml.
#pragma once

#include <string>

#include "core/config/options.h"

namespace mysync {

// Errors name the file and the line, and never show a value of [source] or [target].
void read_config_file(const std::string& path, Options& options);

}  // namespace mysync
