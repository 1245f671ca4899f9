// The changes that are read but not yet written: the last one for each key, so that a hundred updates of a
// row cost one write. Keys are told apart by their bytes; apply_changes() says why that suffices for collated
// ones. No I/O; one thread.
#pragma once

#include <map>
#include <unordered_map>

#include "applier/apply.h"
#include "core/position.h"
#include "repl/batch.h"

namespace mysync {

class ChangeBuffer {
 public:
  // `start` is where the stream begins.
  explicit ChangeBuffer(Position start);

  // Splits a row's change into a delete of its old key and a write of its new one, and keeps each unless
  // `drops` its key. Gives false if the change does not show its keys.
  bool add(const Table& table, Change change, const std::function<bool(const Key&)>& drops);
  void add(size_t table, const std::vector<size_t>& columns, Key before, std::optional<Key> after);

  // All that has been added so far lies before this transaction's end.
  void reach(Position position) { buffered_ = std::move(position); }
  const Position& buffered() const { return buffered_; }

  // A transaction's end before every change that has been added and not yet taken and committed.
  const Position& flushed() const { return flushed_; }

  // Removes a table's changes, but for those with a key in `except`.
  TableChanges take(size_t table, const std::vector<KeyRange>& except);

  // Says that all that was taken is committed on the target, or is not needed there.
  void commit();

  // The tables that have changes, and since when each has had some.
  std::vector<std::pair<size_t, Clock::time_point>> waiting() const;

  size_t bytes() const { return bytes_; }
  bool empty() const { return tables_.empty(); }

 private:
  enum class Action : uint8_t { kDelete, kUpsert, kRecopy };

  struct Entry {
    Action action = Action::kDelete;
    uint64_t epoch = 0;  // Of the key's oldest change.
    Row row;
  };

  struct Pending {
    std::unordered_map<Key, Entry, KeyHash> entries;
    std::vector<Cascade> cascades;
    uint64_t epoch = 0;  // Of the oldest change.
    Clock::time_point since = Clock::now();
  };

  static size_t size_of(const Key& key, const Row& row) {
    return 160 + key.size_in_bytes() + row.size_in_bytes();
  }

  Pending& pending(size_t table);
  void put(size_t table, Key key, Action action, Row row);

  std::map<size_t, Pending> tables_;
  size_t bytes_ = 0;

  // An epoch runs from one commit() to the next. These are the starts of those that still have changes.
  std::map<uint64_t, Position> epochs_;
  Position buffered_;
  Position flushed_;
};

}  // namespace mysync
