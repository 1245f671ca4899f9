#include "chunker/watermarks.h"

#include <algorithm>
#include <utility>

namespace mysync {

Watermarks::Watermarks(const std::vector<KeyRange>& pending) {
  for (const KeyRange& range : pending) pieces_.push_back({range});
}

std::optional<KeyRange> Watermarks::first_unclaimed() const {
  const auto piece = std::ranges::find(pieces_, false, &Piece::claimed);
  if (piece == pieces_.end()) return std::nullopt;
  return piece->range;
}

KeyRange Watermarks::claim(const std::optional<Key>& end) {
  auto piece = std::ranges::find(pieces_, false, &Piece::claimed);
  if (end) {
    const KeyRange chunk{std::exchange(piece->range.low, end), end};
    piece = pieces_.insert(piece, {chunk});
  }
  piece->claimed = true;
  return piece->range;
}

void Watermarks::commit(const KeyRange& chunk) {
  std::erase_if(pieces_, [&](const Piece& piece) { return piece.claimed && piece.range == chunk; });
}

bool Watermarks::is_unclaimed(const Key& key) const {
  return std::ranges::any_of(pieces_,
                             [&](const Piece& piece) { return !piece.claimed && piece.range.contains(key); });
}

std::vector<KeyRange> Watermarks::under_way() const {
  std::vector<KeyRange> ranges;
  for (const Piece& piece : pieces_) {
    if (piece.claimed) ranges.push_back(piece.range);
  }
  return ranges;
}

std::vector<KeyRange> Watermarks::unfinished() const {
  std::vector<KeyRange> ranges;
  for (const Piece& piece : pieces_) {
    if (!ranges.empty() && ranges.back().high == piece.range.low) {
      ranges.back().high = piece.range.high;
    } else {
      ranges.push_back(piece.range);
    }
  }
  return ranges;
}

bool Watermarks::untouched() const {
  return pieces_.size() == 1 && !pieces_[0].claimed && pieces_[0].range.is_everything();
}

}  // namespace mysync
