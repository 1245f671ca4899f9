// The part of a table's key space that a pass has not finished. The unfinished ranges and the committed ones
// always tile the whole space. No I/O; the owner locks.
#pragma once

#include <vector>

#include "core/value.h"

namespace mysync {

class Watermarks {
 public:
  explicit Watermarks(const std::vector<KeyRange>& pending = {});

  // The first range that no worker has.
  std::optional<KeyRange> first_unclaimed() const;

  // Hands out that range up to `end`, which lies inside it; all of it if there is no `end`.
  KeyRange claim(const std::optional<Key>& end);
  void commit(const KeyRange& chunk);

  // Only for keys that are ordered locally.
  bool is_unclaimed(const Key& key) const;

  std::vector<KeyRange> under_way() const;
  std::vector<KeyRange> unfinished() const;

  bool done() const { return pieces_.empty(); }

  // Whether the whole key space is still unclaimed.
  bool untouched() const;

 private:
  struct Piece {
    KeyRange range;
    bool claimed = false;
  };

  std::vector<Piece> pieces_;
};

}  // namespace mysync
