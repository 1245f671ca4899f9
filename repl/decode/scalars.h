// The server's stored forms of decimals and times, turned into the text that a SELECT gives. No I/O.
#pragma once

#include <string>

#include "core/base/bytes.h"

namespace mysync {

std::string decode_decimal(ByteReader& in, unsigned precision, unsigned scale);

// `digits` is the number of fractional digits, from 0 to 6.
std::string decode_date(ByteReader& in);
std::string decode_time(ByteReader& in, unsigned digits);
std::string decode_datetime(ByteReader& in, unsigned digits);
std::string decode_timestamp(ByteReader& in, unsigned digits);

// The forms of tables made before MySQL 5.6, which have no fractions.
std::string decode_old_time(ByteReader& in);
std::string decode_old_datetime(ByteReader& in);
std::string decode_old_timestamp(ByteReader& in);

// The server's in-memory form, which JSON stores: the whole part above 24 bits of microseconds.
std::string packed_time_text(int64_t packed, unsigned digits);
std::string packed_datetime_text(int64_t packed, unsigned digits);

}  // namespace mysync
