// The queries that a server receives during this object's life, from its general log.
#pragma once

#include "support/servers.h"

namespace e2e {

class QueryLog {
 public:
  explicit QueryLog(const Server& server)
      : sql_(server.connect()), output_(server, "log_output", "'TABLE'"), log_(server, "general_log", "1") {
    sql_.exec("SET sql_log_bin = 0; TRUNCATE mysql.general_log");
  }

  // Of each query that matches the regular expression, oldest first: its text, or its connection's id.
  Args texts(const std::string& pattern) { return select("argument", pattern); }
  Args connections(const std::string& pattern) { return select("thread_id", pattern); }

 private:
  Args select(const std::string& column, const std::string& pattern) {
    return sql_.column(
        "SELECT " + column +
        " FROM mysql.general_log WHERE command_type = 'Query' AND thread_id <> CONNECTION_ID() "
        "AND CONVERT(argument USING latin1) RLIKE " +
        literal(pattern));
  }

  Sql sql_;
  GlobalSetting output_;
  GlobalSetting log_;
};

}  // namespace e2e
