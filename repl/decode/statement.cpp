#include "repl/decode/statement.h"

#include <set>

#include "core/schema/tokens.h"

namespace mysync {
namespace {

using Kind = Effect::Kind;

class Classifier {
 public:
  Classifier(const std::vector<Token>& tokens, const std::string& database)
      : in_(tokens), database_(database) {}

  Effect classify() {
    if (in_.accept({"SET", "STATEMENT"})) skip_past("FOR");
    if (in_.at_end()) return {};
    if (in_.peek().is_any({"GRANT", "REVOKE", "ANALYZE", "OPTIMIZE", "FLUSH", "INSTALL", "UNINSTALL", "SET"}))
      return {};
    if (in_.accept({"CREATE"})) return create();
    if (in_.accept({"ALTER"})) return alter();
    if (in_.accept({"DROP"})) return drop();
    if (in_.accept({"RENAME"})) return accept_table() ? Effect{Kind::kRedefines, names()} : Effect{};
    if (in_.accept({"TRUNCATE"})) {
      accept_table();
      return {Kind::kEmpties, {name()}};
    }
    if (in_.accept({"REPAIR"})) {
      while (!in_.at_end() && !accept_table()) in_.take();
      return {Kind::kEmpties, names()};
    }
    return writes();
  }

 private:
  bool accept_table() { return in_.accept({"TABLE"}) || in_.accept({"TABLES"}); }
  bool accept_database() { return in_.accept({"DATABASE"}) || in_.accept({"SCHEMA"}); }

  void skip_past(std::string_view word) {
    while (!in_.at_end() && !in_.accept({word})) in_.take_group();
  }

  void skip_condition() {
    if (!in_.accept({"IF", "EXISTS"})) in_.accept({"IF", "NOT", "EXISTS"});
  }

  TableName name() {
    skip_condition();
    in_.accept({"."});
    std::string first = in_.take().name();
    if (!in_.accept({"."})) return {database_, std::move(first)};
    return {std::move(first), in_.take().name()};
  }

  // "a, b" and "a TO b, c TO d", with any options in between.
  std::vector<TableName> names() {
    std::vector<TableName> all{name()};
    while (!in_.at_end()) {
      if (in_.take().is_any({",", "TO"})) all.push_back(name());
    }
    return all;
  }

  Effect whole_database() {
    skip_condition();
    return {Kind::kRedefines, {{in_.take().name(), ""}}};
  }

  Effect other_object() const {
    const bool is_account = in_.peek().is_any({"USER", "ROLE", "TEMPORARY", "DATABASE", "SCHEMA"});
    return {is_account ? Kind::kNone : Kind::kObjects, {}};
  }

  Effect create() {
    const bool replaces = in_.accept({"OR", "REPLACE"});
    if (accept_table()) return {replaces ? Kind::kRedefines : Kind::kCreates, {name()}};
    if (replaces && accept_database()) return whole_database();
    if (!in_.peek().is("INDEX") &&
        !(in_.peek(1).is("INDEX") && in_.peek().is_any({"UNIQUE", "FULLTEXT", "SPATIAL", "VECTOR"}))) {
      return other_object();
    }
    const Kind plain = replaces ? Kind::kDropsIndexes : Kind::kAddsIndexes;
    const Kind kind = in_.peek().is("UNIQUE") ? Kind::kRedefines : plain;
    skip_past("ON");
    return {kind, {name()}};
  }

  Effect drop() {
    if (accept_table()) return {Kind::kRedefines, names()};
    if (accept_database()) return whole_database();
    if (!in_.accept({"INDEX"})) return other_object();
    skip_past("ON");
    return {Kind::kDropsIndexes, {name()}};
  }

  Effect alter() {
    in_.accept({"ONLINE"});
    const bool ignores = in_.accept({"IGNORE"});
    if (!accept_table()) return other_object();
    Effect effect{ignores ? Kind::kRedefines : Kind::kNone, {name()}};
    while (!in_.at_end()) {
      effect.kind = std::max(effect.kind, alter_clause(effect.tables));
    }
    return effect;
  }

  // Steps over one clause and its comma, and adds any other table that it involves.
  Kind alter_clause(std::vector<TableName>& tables) {
    Kind kind = clause_kind();
    if (in_.peek().is("RENAME") && !in_.peek(1).is_any({"COLUMN", "INDEX", "KEY"})) {
      in_.take();
      if (in_.peek().is_any({"TO", "AS", "="})) in_.take();
      tables.push_back(name());
    }
    while (!in_.at_end() && !in_.accept({","})) {
      if (in_.accept({"TABLE"})) {  // EXCHANGE PARTITION ... WITH TABLE, and MariaDB's CONVERT.
        tables.push_back(name());
        kind = Kind::kRedefines;
      } else {
        if (in_.peek().is("BLACKHOLE")) kind = Kind::kRedefines;
        in_.take_group();
      }
    }
    return kind;
  }

  Kind clause_kind() const {
    const Token& verb = in_.peek();
    const Token& object = in_.peek(1);
    if (verb.is("ADD") && object.is_any({"INDEX", "KEY", "FULLTEXT", "SPATIAL"})) return Kind::kAddsIndexes;
    if (verb.is("DROP") && object.is_any({"INDEX", "KEY"})) return Kind::kDropsIndexes;
    const bool keeps_partitions_rows =
        object.is("PARTITION") &&
        verb.is_any({"ADD", "REORGANIZE", "COALESCE", "REBUILD", "OPTIMIZE", "ANALYZE"});
    const bool sets_option = verb.is_any({"COMMENT", "AUTO_INCREMENT", "ENGINE", "FORCE", "ROW_FORMAT",
                                          "KEY_BLOCK_SIZE", "ALGORITHM", "LOCK", "STATS_PERSISTENT",
                                          "STATS_AUTO_RECALC", "STATS_SAMPLE_PAGES", "ENABLE", "DISABLE"});
    const bool sets_default = verb.is("ALTER") && !object.is("INDEX");
    return keeps_partitions_rows || sets_option || sets_default ? Kind::kNone : Kind::kRedefines;
  }

  Effect writes() {
    std::set<std::pair<std::string, std::string>> seen;
    while (!in_.at_end()) {
      // Under ANSI_QUOTES, double quotes hold names.
      if (in_.peek().type == Token::Type::kSymbol || in_.peek().text.starts_with('\'')) {
        in_.take();
      } else if (TableName found = name(); found.table.size() <= kLongestName && !found.table.empty()) {
        seen.emplace(std::move(found.database), std::move(found.table));
      }
    }
    Effect effect{Kind::kWrites, {}};
    for (const auto& [database, table] : seen) effect.tables.push_back({database, table});
    return effect;
  }

  static constexpr size_t kLongestName = 192;  // 64 characters of three bytes.

  TokenCursor in_;
  const std::string& database_;
};

}  // namespace

Effect classify(std::string_view sql, const std::string& database, bool backslash_escapes) {
  const std::vector<Token> tokens = tokenize(sql, backslash_escapes);
  return Classifier(tokens, database).classify();
}

}  // namespace mysync
