// Builds the bytes of binlog events and of stored JSON, for the unit tests and as the fuzzers' seeds. It is
// written from the servers' documented layouts, and shares no code with the decoders.
#pragma once

#include <zlib.h>

#include <cstdint>
#include <string>
#include <vector>

#include "repl/decode/event.h"

namespace mysync::events {

inline std::string little(uint64_t value, size_t size) {
  std::string out;
  for (; out.size() < size; value >>= 8) out += static_cast<char>(value & 0xff);
  return out;
}

inline std::string big(uint64_t value, size_t size) {
  const std::string reversed = little(value, size);
  return {reversed.rbegin(), reversed.rend()};
}

inline std::string bytes(std::initializer_list<uint8_t> values) {
  return {values.begin(), values.end()};
}

// For text of up to 127 bytes.
inline std::string sized(const std::string& text) {
  return little(text.size(), 1) + text;
}

// MariaDB's compressed form.
inline std::string deflated(const std::string& plain) {
  uLongf size = compressBound(plain.size());
  std::vector<Bytef> out(size);
  compress(out.data(), &size, std::vector<Bytef>(plain.begin(), plain.end()).data(), plain.size());
  out.resize(size);
  return bytes({0x84}) + big(plain.size(), 4) + std::string(out.begin(), out.end());
}

// An event that has no place in a file yet.
struct Draft {
  EventType type{};
  std::string body;
  uint16_t flags = 0;
};

constexpr uint32_t kTimestamp = 1'700'000'000;
constexpr uint32_t kServerId = 7;
constexpr uint16_t kArtificial = 0x20;
constexpr uint16_t kIgnorable = 0x80;
constexpr const char* kUuid = "11111111-1111-1111-1111-111111111111";

// The whole event, as it would stand at `offset`.
inline std::string frame(const Draft& draft, uint64_t offset, bool checksummed) {
  const size_t size = Event::kHeaderSize + draft.body.size() + (checksummed ? 4 : 0);
  const uint64_t end = (draft.flags & kArtificial) != 0 ? 0 : offset + size;
  const std::string event = little(kTimestamp, 4) + static_cast<char>(draft.type) + little(kServerId, 4) +
                            little(size, 4) + little(end, 4) + little(draft.flags, 2) + draft.body;
  const std::vector<Bytef> covered(event.begin(), event.end());
  return event + little(crc32_z(0, covered.data(), covered.size()), checksummed ? 4 : 0);
}

inline Draft rotate(const std::string& file, uint64_t offset) {
  return {EventType::kRotate, little(offset, 8) + file, kArtificial};
}

// To be framed with a checksum, for which this event has room in either case.
inline Draft format(bool checksums) {
  return {EventType::kFormat,
          little(4, 2) + std::string(54, '\0') + bytes({19}) + little(checksums ? 1 : 0, 1)};
}

inline Draft gtid(uint64_t number) {
  return {EventType::kGtid, bytes({0}) + std::string(16, '\x11') + little(number, 8)};
}

inline Draft maria_gtid(uint32_t domain, uint64_t number, uint8_t flags = 0) {
  return {EventType::kMariaGtid, little(number, 8) + little(domain, 4) + bytes({flags})};
}

// In the database `shop`.
inline Draft query(const std::string& sql, bool compressed = false) {
  return {compressed ? EventType::kCompressedQuery : EventType::kQuery,
          little(0, 8) + bytes({4}) + little(0, 4) + "shop" + '\0' + (compressed ? deflated(sql) : sql)};
}

inline Draft xid() {
  return {EventType::kXid, little(1, 8)};
}

inline Draft xa_prepare(bool one_phase) {
  return {EventType::kXaPrepare, little(one_phase ? 1 : 0, 13)};
}

inline Draft table_map(uint64_t id, const std::string& table, const std::string& types,
                       const std::string& meta = "") {
  return {EventType::kTableMap,
          little(id, 8) + sized("shop") + '\0' + sized(table) + '\0' + sized(types) + sized(meta)};
}

// `present` has a bit for each column. An update has two images a row.
inline Draft rows(EventType type, uint64_t id, size_t columns, uint64_t present, const std::string& images) {
  using enum EventType;
  const bool is_update = type == kUpdateRowsV1 || type == kUpdateRows || type == kPartialUpdateRows ||
                         type == kCompressedUpdateRows;
  const std::string bitmap = little(present, (columns + 7) / 8);
  const std::string extra = type >= kWriteRows && type <= kPartialUpdateRows ? little(2, 2) : "";
  return {type, little(id, 8) + extra + little(columns, 1) + bitmap + (is_update ? bitmap : "") +
                    (type >= kCompressedWriteRows ? deflated(images) : images)};
}

// MySQL's Transaction_payload, as a zstd frame of one raw block.
inline Draft payload(const std::vector<Draft>& inner) {
  std::string plain;
  for (const Draft& draft : inner) plain += frame(draft, 0, false);
  return {EventType::kPayload, bytes({2, 1, 0, 0}) + little(0xfd2fb528, 4) + bytes({0, 0x38}) +
                                   little(plain.size() << 3 | 1, 3) + plain};
}

// A small JSON array, or an object if there are `keys`. A stored value is its type and then its bytes.
inline std::string json_container(const std::vector<std::string>& values,
                                  const std::vector<std::string>& keys = {}) {
  const size_t head = 4 + 4 * keys.size() + 3 * values.size();
  std::string entries;
  std::string tail;
  for (const std::string& key : keys) {
    entries += little(head + tail.size(), 2) + little(key.size(), 2);
    tail += key;
  }
  for (const std::string& value : values) {
    const bool inlined = value[0] >= 4 && value[0] <= 6;
    entries += inlined ? (value + '\0').substr(0, 3) : value[0] + little(head + tail.size(), 2);
    if (!inlined) tail += value.substr(1);
  }
  return little(keys.empty() ? 2 : 0, 1) + little(values.size(), 2) + little(head + tail.size(), 2) +
         entries + tail;
}

}  // namespace mysync::events
