// A binlog event's frame. The layouts are those in MySQL's and MariaDB's protocol documentation.
#pragma once

#include <cstdint>
#include <string_view>

namespace mysync {

enum class EventType : uint8_t {
  kQuery = 2,
  kStop = 3,
  kRotate = 4,
  kIntVar = 5,
  kAppendBlock = 9,
  kDeleteFile = 11,
  kRand = 13,
  kUserVar = 14,
  kFormat = 15,
  kXid = 16,
  kBeginLoad = 17,
  kExecuteLoad = 18,
  kTableMap = 19,
  kWriteRowsV1 = 23,
  kUpdateRowsV1 = 24,
  kDeleteRowsV1 = 25,
  kIncident = 26,
  kHeartbeat = 27,
  kIgnorable = 28,
  kRowsQuery = 29,
  kWriteRows = 30,
  kUpdateRows = 31,
  kDeleteRows = 32,
  kGtid = 33,
  kAnonymousGtid = 34,
  kPreviousGtids = 35,
  kTransactionContext = 36,
  kViewChange = 37,
  kXaPrepare = 38,
  kPartialUpdateRows = 39,
  kPayload = 40,
  kTaggedGtid = 42,

  // MariaDB's own.
  kAnnotateRows = 160,
  kCheckpoint = 161,
  kMariaGtid = 162,
  kGtidList = 163,
  kStartEncryption = 164,
  kCompressedQuery = 165,
  kCompressedWriteRows = 166,
  kCompressedUpdateRows = 167,
  kCompressedDeleteRows = 168,
};

// Servers allow no larger packet, and so no larger event.
inline constexpr uint64_t kLargestEvent = 1 << 30;

// A view of bytes that it does not own.
struct Event {
  static constexpr size_t kHeaderSize = 19;

  uint32_t timestamp = 0;
  EventType type{};
  uint32_t server_id = 0;
  uint32_t size = 0;
  uint32_t end = 0;  // The low half of the offset after it. 0 where the server does not say.
  uint16_t flags = 0;
  std::string_view body;  // Without the checksum.

  // Verifies the checksum, where the file has them.
  static Event parse(std::string_view bytes, bool checksummed);

  // Made up by the server for this stream, and not in the file.
  bool artificial() const { return (flags & 0x20) != 0 || type == EventType::kHeartbeat; }
  bool ignorable() const { return (flags & 0x80) != 0; }

  // For a kFormat event: whether the events of its file end in a checksum.
  bool announces_checksums() const;
};

}  // namespace mysync
