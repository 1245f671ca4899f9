// Decides which rows with differing hashes really differ, while both tables may be changing.
//
// It reads the rows on both sides again and again. A row is cleared once the target has shown any version
// that the source has shown. It differs if the source's version stood still for two whole periods, each long
// enough for a change to arrive, and the target never showed it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "chunker/session.h"

namespace mysync {

enum class Arrival { kArrived, kPending, kUnknown };

// Whether all that the source had committed at that time has reached the target.
using Transit = std::function<Arrival(Session&, const TablePair&, Clock::time_point)>;

struct RowDifference {
  Key key;
  uint64_t missing = 0;              // Rows that only the source has: 0 or 1, unless the key is a bucket.
  uint64_t extra = 0;                // Likewise, only the target.
  std::vector<std::string> columns;  // Those that differ, where both have the row.
};

struct Judgement {
  std::vector<RowDifference> different;
  uint64_t undecided = 0;
};

Judgement judge(Session& session, const TablePair& tables, const std::vector<Key>& suspects,
                const Transit& transit);

}  // namespace mysync
