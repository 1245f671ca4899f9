// Connection URIs. Nothing is connected to.
#include "core/config/endpoint.h"
#include "tests/fuzz/fuzz.h"

namespace mysync::fuzz {

void run(std::string_view input) {
  Endpoint endpoint;
  apply_uri(input, endpoint);
  require(endpoint.port != 0, "a port is never 0");

  // The state file keeps an endpoint in this way.
  Endpoint restored;
  for (const auto& [key, value] : endpoint.settings()) restored.set(key, value);
  require(restored.settings() == endpoint.settings() && restored.address() == endpoint.address(),
          "an endpoint is made again from its settings");
  require(!restored.password, "the settings leave the password out");
}

std::vector<std::string> seeds() {
  return {"mysql://user:p%40ss@127.0.0.1:3307/shop",
          "mariadb://u@[::1]:3306/d?ssl-mode=VERIFY_CA&ssl_ca=ca.pem",
          "mysql://u:@localhost/d?socket=/run/a.sock&ssl-cert=~/c&ssl-key=k"};
}

}  // namespace mysync::fuzz
