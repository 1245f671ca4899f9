#include "repl/decode/cursor.h"

#include "core/base/bytes.h"
#include "core/base/text.h"

namespace mysync {
namespace {

// The first offset from `least` on that has these low bits.
uint64_t widen(uint32_t low, uint64_t least) {
  return least + static_cast<uint32_t>(low - least);
}

}  // namespace

void Cursor::step(const Event& event, bool in_transaction) {
  if (event.type == EventType::kRotate) {
    ByteReader in(event.body);
    const uint64_t offset = in.little(8);
    if (in.rest() != at_.file) fingerprint_ = {};
    at_ = {std::string(in.rest()), offset};
    return;
  }
  if (event.type == EventType::kFormat) fingerprint_.file_created = event.timestamp;
  if (event.artificial()) {
    // It says how far the server has skipped.
    const bool other_file = event.type == EventType::kHeartbeat && event.body != at_.file;
    if (!in_transaction && !other_file) at_.offset = std::max<uint64_t>(at_.offset, event.end);
  } else if (event.end != 0) {
    at_.offset = widen(event.end, at_.offset);
  } else if (in_transaction) {
    at_.offset += event.size;  // MariaDB 11.4 and later give no offsets inside a transaction.
  }
  event_start_ = at_.offset - std::min<uint64_t>(event.size, at_.offset);
}

void Cursor::anchor(std::string_view event_bytes) {
  fingerprint_.event_offset = event_start_;
  fingerprint_.event_hash = stable_hash(event_bytes);
}

}  // namespace mysync
