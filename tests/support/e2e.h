// What every end-to-end test includes. Tests are written inside `namespace e2e`:
//
//   TEST_ON(kAllFlavors, "a table is copied") {
//     Scenario s(server);
//     s.create_simple_table("t", 100);
//     REQUIRE(s.sync() == 0);
//     CHECK(s.differences() == "");
//   }
#pragma once

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <ostream>

#include "support/output.h"
#include "support/scenario.h"
#include "support/workload.h"

// One test case for each of the flavors, named "NAME [flavor]". The body sees the shared `server`.
#define TEST_ON(flavors, name) E2E_TEST_ON(DOCTEST_ANONYMOUS(e2e_test_), flavors, name)

#define E2E_TEST_ON(body, flavors, name)                              \
  static void body(const ::e2e::Server&);                             \
  [[maybe_unused]] static const bool DOCTEST_CAT(body, _registered) = \
      ::e2e::register_test<body>(flavors, name, __FILE__, __LINE__);  \
  static void body(const ::e2e::Server& server)

namespace e2e {

// fmt::format. An object, because a function would be ambiguous with std::format where that exists.
inline constexpr struct {
  template <typename... Values>
  std::string operator()(fmt::format_string<const Values&...> pattern, const Values&... values) const {
    return fmt::format(pattern, values...);
  }
} format;

// A flavor that has no server is skipped, unless CI=true, where it fails.
void register_case(void (*test)(), Flavor flavor, const char* name, const char* file, unsigned line) noexcept;

template <void (*Body)(const Server&)>
bool register_test(unsigned flavors, const char* name, const char* file, unsigned line) noexcept {
  const auto add = [&]<Flavor kFlavor>() {
    if ((able_flavors(flavors) & kFlavor) != 0)
      register_case([] { Body(shared_server(kFlavor)); }, kFlavor, name, file, line);
  };
  add.template operator()<kMysql>();
  add.template operator()<kMysql57>();
  add.template operator()<kMariadb>();
  add.template operator()<kMariadbNew>();
  return true;
}

}  // namespace e2e

// So that a failed comparison of two lists shows them.
template <>
struct doctest::StringMaker<std::vector<std::string>> {
  static String convert(const std::vector<std::string>& values) {
    std::string text;
    for (const std::string& value : values) text += (text.empty() ? "" : ", ") + value;
    return ("[" + text + "]").c_str();
  }
};
