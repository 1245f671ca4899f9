// Finds a moment that a user names in the source's binlog.
#pragma once

#include <optional>
#include <string>

#include "core/position.h"
#include "core/server/connection.h"

namespace mysync {

// "2026-12-21 09:00", with optional seconds, fraction and zone, as microseconds since the epoch. Without a
// zone it is local time. Nothing if the text does not begin like a date; refuses one that does not go on like
// one.
std::optional<uint64_t> parse_time(const std::string& text);

// `moment` is "now", a GTID set, file:offset, or a time, which means before the first transaction that
// committed at that time or later. Refuses a moment that is not in the binlog.
Position locate(Connection& source, const std::string& moment);

}  // namespace mysync
