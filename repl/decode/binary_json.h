// MySQL's stored form of JSON. No I/O.
#pragma once

#include <string>
#include <string_view>

namespace mysync {

// Gives the form of core/json.h, spaced as the server prints it. It refuses nesting beyond 128 levels; the
// server's own limit is 100.
std::string decode_json(std::string_view stored);

}  // namespace mysync
