// One session with a server. Every connection, the binlog's too, is made here, with fixed session settings,
// and none reconnects by itself. One thread at a time may use it; a stop request from any thread breaks off
// what it is doing. Errors name the side and keep the server's number.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/error.h"
#include "core/base/files.h"
#include "core/base/stop.h"
#include "core/config/endpoint.h"
#include "core/server/flavor.h"

namespace mysync {

// A row of text; NULL is the empty string.
using Record = std::vector<std::string>;

struct DumpRequest {
  uint32_t server_id = 0;
  std::string file;
  uint64_t offset = 4;
  std::optional<std::string> gtids;  // MySQL's encoded set, in place of the file.
};

// To be called once, before any thread starts. Programs that we start should get the environment of before.
void prepare_client_library();

class Connection {
 public:
  struct Handle;

  // `patience` is how long the server may stay silent; zero is for ever.
  Connection(Endpoint endpoint, std::stop_token stop, std::chrono::seconds patience = {});
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  // Also ends, on the server, a statement that a stop broke off.
  ~Connection();

  // Gives the number of rows affected.
  uint64_t execute(std::string_view sql);

  // False where the server rejects the statement. A lost connection still throws.
  bool try_execute(std::string_view sql);

  std::vector<Record> query(std::string_view sql);

  // The first row, or its first value. Missing ones are empty.
  Record record(std::string_view sql);
  std::string value(std::string_view sql);

  // Those of the last query.
  const std::vector<std::string>& column_names() const { return column_names_; }
  unsigned warning_count() const;

  // Ends the session, and so frees its locks, even after a stop.
  void hang_up();

  // Turns this into a replication stream. An event lasts until the next call.
  void request_binlog(const DumpRequest& request);
  std::string_view read_binlog_event();

  const Endpoint& endpoint() const { return endpoint_; }
  const Flavor& flavor() const { return flavor_; }
  const std::stop_token& stop_token() const { return stop_; }
  uint64_t id() const { return id_; }
  uint64_t max_packet() const { return max_packet_; }
  bool has_bulk() const { return has_bulk_; }

  // For Statement.
  Handle& handle() { return *handle_; }
  Error error(unsigned code, std::string_view message);

 private:
  void connect(std::chrono::seconds patience);
  void set_up_session();
  Error last_error();

  Endpoint endpoint_;
  std::stop_token stop_;
  std::unique_ptr<Handle> handle_;
  std::optional<Descriptor> socket_;
  Flavor flavor_;
  uint64_t id_ = 0;
  uint64_t max_packet_ = 0;
  bool has_bulk_ = false;
  bool broken_off_ = false;
  std::vector<std::string> column_names_;
  std::optional<std::stop_callback<std::function<void()>>> on_stop_;
};

}  // namespace mysync
