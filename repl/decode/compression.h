// The two ways in which servers compress a binlog's content. No I/O.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace mysync {

// MariaDB's, for events and for COMPRESSED columns: a header byte, the length, and zlib's data.
std::string inflate_mariadb(std::string_view bytes);

// MySQL's Transaction_payload event. It holds one of the events inside in memory at a time.
void unpack_payload(std::string_view body, const std::function<void(std::string_view event)>& consume);

}  // namespace mysync
