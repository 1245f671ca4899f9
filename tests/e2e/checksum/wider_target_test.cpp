// A refresh of a target whose columns are wider than the source's.
#include "support/e2e.h"

namespace e2e {

// If the sides sorted equal rows into different buckets, all rows would be rewritten. In a table too large
// for one batch, a later batch would then erase what an earlier one wrote.
TEST_ON(kMariadb, "a refresh of a keyless table matches rows whose TEXT is LONGTEXT on the target") {
  constexpr int kRows = 2000;
  Scenario s(server);
  const std::string fill = "INSERT INTO t SELECT n, CONCAT('row ', n) FROM " + numbers(kRows);
  s.source.exec("CREATE TABLE t (v INT, body TEXT);" + fill);
  s.target.exec("CREATE TABLE t (v INT, body LONGTEXT);" + fill);
  s.target.exec("UPDATE t SET body = 'damaged' WHERE v = 7");

  const Result refresh = s.sync({"--overwrite", "--json"});
  REQUIRE(refresh == 0);
  CHECK(s.differences() == "");
  CHECK(Json(refresh).table("t")["rows_copied"].number() < kRows / 100);
}

}  // namespace e2e
