#include "core/base/point.h"

namespace mysync {

void reach_point(std::string_view /*name*/, const std::stop_token& /*stop*/) {}

}  // namespace mysync
