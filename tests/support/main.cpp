#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <mysql.h>

#include <deque>

#include "support/e2e.h"

namespace e2e {
namespace {

bool in_ci() {
  return environment("CI") == "true";
}

// Returns whether any is missing.
bool report_missing_servers() {
  bool missing = false;
  for (const Flavor flavor : {kMysql, kMysql57, kMariadb, kMariadbNew}) {
    if (has_shared_server(flavor)) continue;
    fmt::print(stderr, "*** NOT TESTED ON {}: there is no such server. scripts/test starts them all. ***\n",
               flavor_name(flavor));
    missing = true;
  }
  return missing;
}

}  // namespace

void register_case(void (*test)(), Flavor flavor, const char* name, const char* file,
                   unsigned line) noexcept {
  static std::deque<std::string> names;  // doctest keeps only a pointer
  names.push_back(format("{} [{}]", name, flavor_name(flavor)));
  doctest::detail::regTest(
      doctest::detail::TestCase(test, file, line, doctest_detail_test_suite_ns::getCurrentTestSuite()) *
      names.back().c_str() * doctest::skip(!has_shared_server(flavor) && !in_ci()));
}

}  // namespace e2e

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  mysql_library_init(0, nullptr, nullptr);
  doctest::Context context(argc, argv);
  const int failed = context.run();
  if (context.shouldExit()) return failed;
  return e2e::report_missing_servers() && e2e::in_ci() ? 1 : failed;
}
