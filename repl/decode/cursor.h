// Follows the stream's place in the source's binlog files. No I/O.
#pragma once

#include "core/position.h"
#include "repl/decode/event.h"

namespace mysync {

class Cursor {
 public:
  // Steps over an event of the stream, but not over one that was inside another.
  void step(const Event& event, bool in_transaction);

  // Remembers the last event as the one that ended a transaction.
  void anchor(std::string_view event_bytes);

  const Coordinate& coordinate() const { return at_; }
  Coordinate event_start() const { return {at_.file, event_start_}; }
  const Fingerprint& fingerprint() const { return fingerprint_; }

  // Whether a stream could be started from here again. A request has only 32 bits for the offset.
  bool is_restartable() const { return fingerprint_.file_created != 0 && at_.offset <= UINT32_MAX; }

 private:
  Coordinate at_;
  uint64_t event_start_ = 0;
  Fingerprint fingerprint_;
};

}  // namespace mysync
