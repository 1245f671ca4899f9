// Named places at which a test can hold a thread or kill the process. The released program links a version
// that does nothing; mysync-testing links the one in tests/.
#pragma once

#include <stop_token>
#include <string_view>

namespace mysync {

void reach_point(std::string_view name, const std::stop_token& stop);

}  // namespace mysync
