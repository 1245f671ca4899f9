#include "chunker/watermarks.h"

#include <algorithm>

#include "tests/unit.h"

namespace mysync::unit {
namespace {

constexpr int kKeys = 24;

// How many of the ranges hold the key.
int holders(const std::vector<KeyRange>& ranges, const Key& probe) {
  return static_cast<int>(
      std::ranges::count_if(ranges, [&](const KeyRange& range) { return range.contains(probe); }));
}

void check_tiling(const Watermarks& marks, const std::vector<KeyRange>& claimed,
                  const std::vector<KeyRange>& committed) {
  const std::vector<KeyRange> unfinished = marks.unfinished();
  const std::vector<KeyRange> under_way = marks.under_way();
  for (int number = -1; number <= kKeys; ++number) {
    CAPTURE(number);
    const Key probe = key(number);
    REQUIRE(holders(unfinished, probe) + holders(committed, probe) == 1);
    REQUIRE(holders(under_way, probe) == holders(claimed, probe));
    REQUIRE(marks.is_unclaimed(probe) == (holders(claimed, probe) + holders(committed, probe) == 0));
  }
}

// A key strictly inside the range, or nothing if the dice give none.
std::optional<Key> chunk_end(const KeyRange& range, Dice& dice) {
  const int low = range.low ? static_cast<int>((*range.low->begin()).as_signed()) : 0;
  const int end = low + 1 + dice.below(4);
  return end < kKeys && range.contains(key(end)) ? std::optional(key(end)) : std::nullopt;
}

TEST_CASE("unfinished and committed ranges tile the key space through any claims, commits and restarts") {
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    Watermarks marks({KeyRange{}});
    CHECK(marks.untouched());
    std::vector<KeyRange> claimed;
    std::vector<KeyRange> committed;
    while (!marks.done()) {
      const int move = dice.below(12);
      const std::optional<KeyRange> free = marks.first_unclaimed();
      if (move == 0) {
        marks = Watermarks(marks.unfinished());
        claimed.clear();
      } else if (free && (move < 8 || claimed.empty())) {
        claimed.push_back(marks.claim(chunk_end(*free, dice)));
        CHECK_FALSE(marks.untouched());
      } else {
        REQUIRE_FALSE(claimed.empty());
        const auto chunk = claimed.begin() + dice.below(claimed.size());
        marks.commit(committed.emplace_back(*chunk));
        claimed.erase(chunk);
      }
      check_tiling(marks, claimed, committed);
    }
  }
}

}  // namespace
}  // namespace mysync::unit
