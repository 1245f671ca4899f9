// What each fuzz target defines. entry.cpp connects it to libFuzzer.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace mysync::fuzz {

// May throw Error. Any other exception is a finding.
void run(std::string_view input);

// Valid inputs to start from.
std::vector<std::string> seeds();

inline void require(bool holds, const char* property) {
  if (!holds) throw std::logic_error(property);
}

}  // namespace mysync::fuzz
