// Logged statements, and the times that --as-of takes.
#include "repl/decode/statement.h"
#include "repl/locate.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

// Sets the local time zone while it lasts.
class Zone {
 public:
  explicit Zone(const char* rule) {
    if (const char* was = std::getenv("TZ")) was_ = was;
    setenv("TZ", rule, 1);
  }
  Zone(const Zone&) = delete;
  Zone& operator=(const Zone&) = delete;
  ~Zone() { was_ ? setenv("TZ", was_->c_str(), 1) : unsetenv("TZ"); }

 private:
  std::optional<std::string> was_;
};

TEST_CASE("a statement is classified by what it may do, and to which tables") {
  using enum Effect::Kind;
  struct Case {
    std::string sql;
    Effect::Kind kind;
    std::string tables;
  };
  const std::vector<Case> cases{
      {"/* x */ alter table `d`.`a``b` add column c int", kRedefines, "d.a`b "},
      {"ALTER TABLE t ADD INDEX i (a, b), ALGORITHM=INPLACE", kAddsIndexes, "shop.t "},
      {"ALTER TABLE t ADD INDEX i (a), DROP COLUMN b", kRedefines, "shop.t "},
      {"ALTER TABLE t ADD UNIQUE KEY u (a)", kRedefines, "shop.t "},
      {"ALTER TABLE t COMMENT 'a, DROP COLUMN b'", kNone, "shop.t "},
      {"ALTER TABLE t RENAME TO d.u", kRedefines, "shop.t d.u "},
      {"ALTER TABLE t EXCHANGE PARTITION p WITH TABLE u", kRedefines, "shop.t shop.u "},
      {"ALTER TABLE t TRUNCATE PARTITION p", kRedefines, "shop.t "},
      {"CREATE INDEX i ON t (a)", kAddsIndexes, "shop.t "},
      {"CREATE UNIQUE INDEX i ON t (a)", kRedefines, "shop.t "},
      {"DROP INDEX `on` ON t", kDropsIndexes, "shop.t "},
      {"CREATE TABLE IF NOT EXISTS t LIKE u", kCreates, "shop.t "},
      {"CREATE OR REPLACE TABLE t (a int)", kRedefines, "shop.t "},
      {"/*!40000 DROP TABLE IF EXISTS a, d.b */", kRedefines, "shop.a d.b "},
      {"RENAME TABLE a TO b, c TO a", kRedefines, "shop.a shop.b shop.c shop.a "},
      {"DROP DATABASE IF EXISTS d", kRedefines, "d. "},
      {"SET STATEMENT lock_wait_timeout=1 FOR TRUNCATE t", kEmpties, "shop.t "},
      {"CREATE DEFINER=a@b TRIGGER g AFTER INSERT ON t FOR EACH ROW DO 1", kObjects, ""},
      {"DROP TEMPORARY TABLE t", kNone, ""},
      {"GRANT ALL ON shop.t TO a", kNone, ""},
      {"FROBNICATE d.t, 'u'", kWrites, "d.t shop.FROBNICATE "}};
  for (const Case& each : cases) {
    CAPTURE(each.sql);
    const Effect effect = classify(each.sql, "shop");
    std::string tables;
    for (const TableName& name : effect.tables) tables += name.database + "." + name.table + " ";
    CHECK(effect.kind == each.kind);
    CHECK(tables == each.tables);
  }
}

TEST_CASE("a backslash hides no clause where the session does not take it for an escape") {
  const std::string sql = R"(ALTER TABLE t COMMENT 'a\', DROP COLUMN b -- ')";
  CHECK(classify(sql, "shop", true).kind == Effect::Kind::kNone);
  CHECK(classify(sql, "shop", false).kind == Effect::Kind::kRedefines);
}

TEST_CASE("a time is local unless it names a zone") {
  const Zone zone("CET-1CEST,M3.5.0,M10.5.0/3");
  constexpr uint64_t kBillennium = 1'000'000'000'000'000;
  CHECK(parse_time("2001-09-09T01:46:40Z") == kBillennium);
  CHECK(parse_time("2001-09-09 01:46:40.25 UTC") == kBillennium + 250'000);
  CHECK(parse_time("2001-09-08 20:16:40 -05:30") == kBillennium);
  CHECK(parse_time("2001-09-09 03:46") == kBillennium - 40'000'000);
  CHECK_FALSE(parse_time("binlog.000001:4").has_value());
  CHECK_FALSE(parse_time("1234-56-7890").has_value());
  CHECK(has(error_of([] { parse_time("2026-10-25 02:30"); }), "occurs twice"));
  CHECK(has(error_of([] { parse_time("2026-03-29 02:30"); }), "no such time"));
  CHECK(has(error_of([] { parse_time("2026-02-30 09:00"); }), "no such time"));
  CHECK(has(error_of([] { parse_time("2026-02-30 09:00Z"); }), "no such time"));
  CHECK(has(error_of([] { parse_time("2026-02-03 09:00 soon"); }), "a time reads like"));
}

}  // namespace
}  // namespace mysync::unit
