#include "repl/decode/event.h"

#include <zlib.h>

#include "core/base/bytes.h"

namespace mysync {
namespace {

constexpr size_t kChecksumSize = 4;

bool ends_in_checksum(std::string_view bytes) {
  if (bytes.size() < Event::kHeaderSize + kChecksumSize) return false;
  const size_t covered = bytes.size() - kChecksumSize;
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), covered) ==
         ByteReader(bytes.substr(covered)).little(4);
}

}  // namespace

Event Event::parse(std::string_view bytes, bool checksummed) {
  ByteReader in(bytes);
  Event event;
  event.timestamp = in.little(4);
  event.type = static_cast<EventType>(in.byte());
  event.server_id = in.little(4);
  event.size = in.little(4);
  event.end = in.little(4);
  event.flags = in.little(2);
  event.body = in.rest();
  if (event.size != bytes.size()) throw transient("a binlog event's length is not what its header says");
  if (event.type == EventType::kFormat) return event;  // It decides whether there are checksums.

  // Between files, it is not said which file's setting a made-up event follows.
  if (event.artificial() ? ends_in_checksum(bytes) : checksummed) {
    if (!event.artificial() && !ends_in_checksum(bytes)) throw transient("a binlog event fails its checksum");
    event.body.remove_suffix(kChecksumSize);
  }
  return event;
}

bool Event::announces_checksums() const {
  return body.size() > kChecksumSize && body[body.size() - kChecksumSize - 1] == 1;
}

}  // namespace mysync
