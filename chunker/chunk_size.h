// How many rows a table's next chunk should have, so that chunks come to a steady size in bytes, take a short
// time, and are numerous enough for all workers. No I/O; the owner locks.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/config/options.h"

namespace mysync {

class ChunkSize {
 public:
  ChunkSize(const Limits& limits, uint64_t expected_rows, uint64_t expected_bytes)
      : threads_(limits.threads), cap_(limits.chunk_rows), expected_rows_(expected_rows) {
    if (limits.max_rate != 0) cap_ = std::min(cap_, limits.max_rate / threads_);
    const uint64_t row_bytes = expected_bytes / std::max<uint64_t>(expected_rows, 1);
    rows_ = std::min(kFirstRows, kBytes / std::max<uint64_t>(row_bytes, 1));
  }

  uint64_t rows() const {
    const uint64_t share = std::max({expected_rows_ / threads_, seen_rows_ / threads_, kSmallestShare});
    return std::max<uint64_t>(std::min({rows_, share, cap_}), 1);
  }

  // `bytes` is 0 for a chunk that was only compared.
  void observe(uint64_t rows, uint64_t bytes, double seconds) {
    if (rows == 0) return;
    seen_rows_ += rows;
    const auto in_time =
        static_cast<uint64_t>(static_cast<double>(rows) * kSeconds / std::max(seconds, 1e-3));
    rows_ = std::min({rows_ * 4 + 1, in_time, bytes == 0 ? kComparedRows : rows * kBytes / bytes});
  }

 private:
  static constexpr uint64_t kBytes = 16 << 20;
  static constexpr double kSeconds = 2;
  static constexpr uint64_t kFirstRows = 8000;  // Statistics may be far off.
  static constexpr uint64_t kSmallestShare = 1000;
  static constexpr uint64_t kComparedRows = 16'000;  // One row that differs costs its chunk a second scan.

  uint64_t threads_;
  uint64_t cap_;
  uint64_t expected_rows_;
  uint64_t seen_rows_ = 0;
  uint64_t rows_;
};

}  // namespace mysync
