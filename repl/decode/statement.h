// What a statement in the binlog may do to tables. It reads only as far as it must to find their names, and
// what it does not recognise is taken for a write. No I/O.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mysync {

struct TableName {
  std::string database;
  std::string table;  // Empty for all of the database's.

  bool operator==(const TableName&) const = default;
};

struct Effect {
  enum class Kind {
    kNone,
    kCreates,       // Makes `tables`, if they do not exist.
    kAddsIndexes,   // Changes no rows, columns or unique keys.
    kDropsIndexes,  // The same, unless one of the indexes was unique.
    kRedefines,     // May change anything about `tables`, drop them, or put others in their place.
    kEmpties,       // Removes rows of `tables`.
    kObjects,       // Changes a view, a routine, a trigger or an event.
    kWrites,        // May write `tables`, which are all the names in it, and whatever those lead to.
  };

  Kind kind = Kind::kNone;
  std::vector<TableName> tables;
};

// `database` is the session's default.
Effect classify(std::string_view sql, const std::string& database, bool backslash_escapes = true);

}  // namespace mysync
