// Makes several sessions read one moment of the source.
#pragma once

#include <deque>
#include <vector>

#include "chunker/session.h"

namespace mysync {

struct Snapshot {
  // Following the binlog from here misses nothing. None where that cannot be known.
  std::optional<Position> position;
  bool exact = false;  // The snapshot stands at just that position.
};

// Freezes the sessions. Where the tables cannot be locked for a moment, it keeps one session only.
// `with_position` says whether the source has a usable binlog.
Snapshot open_snapshot(std::deque<Session>& sessions, const std::vector<const Table*>& tables,
                       bool with_position);

}  // namespace mysync
