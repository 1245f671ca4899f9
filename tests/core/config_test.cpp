// URIs, option files, the config file and quantities.
#include "core/config/config_file.h"
#include "core/config/option_file.h"
#include "core/config/settings.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

Endpoint from_uri(std::string_view uri) {
  Endpoint endpoint;
  apply_uri(uri, endpoint);
  return endpoint;
}

Options from_config(const std::string& text) {
  Options options;
  read_config_file(TemporaryFile(text).path(), options);
  return options;
}

TEST_CASE("a URI's parts are found and decoded") {
  const Endpoint full =
      from_uri("mysql://a%40b:p%25:@/?@[::1]:3307/my%20db?ssl-mode=verify-ca&ssl_ca=/ca.pem");
  CHECK(full.user == "a@b");
  CHECK(full.password == "p%:@/?");
  CHECK(full.address() == "[::1]:3307");
  CHECK(full.database == "my db");
  CHECK(full.ssl_mode == SslMode::kVerifyCa);
  CHECK(full.ssl_ca == "/ca.pem");

  CHECK(from_uri("mariadb://u@localhost").address() == "localhost:3306");
  CHECK(from_uri("mysql://u@/d?socket=/run/a.sock").address() == "/run/a.sock");
  CHECK_FALSE(from_uri("mysql://u@localhost").password.has_value());
  CHECK(from_uri("mysql://u:@localhost").password == "");
  CHECK(from_uri("mysql://localhost").effective_ssl_mode() == SslMode::kPreferred);
  CHECK(from_uri("mysql://localhost?ssl-ca=/ca.pem").effective_ssl_mode() == SslMode::kVerifyCa);
}

TEST_CASE("a bad URI is refused without showing its password") {
  for (const std::string uri :
       {"http://u:secret@localhost", "mysql://u:secret%zz@localhost", "mysql://u:secret@localhost:0",
        "mysql://u:secret@localhost:65536", "mysql://u:secret@[::1", "mysql://u:secret/d",
        "mysql://localhost?password=secret", "mysql://u:secret%00@localhost",
        "mysql://u:secret@localhost?ssl-mode=maybe"}) {
    CAPTURE(uri);
    const std::string message = error_of([&] { from_uri(uri); });
    CHECK_FALSE(message.empty());
    CHECK_FALSE(has(message, "secret"));
  }
}

TEST_CASE("an option file is read as the mysql client reads it") {
  const TemporaryFile included("[other]\nuser = included\n");
  const TemporaryFile file(
      "\xef\xbb\xbf[Client]\r\npassword = \"a#b\\tc\" # note\r\nssl-ca=x\r\n;user=no\r\n!include " +
      included.path());
  const OptionFile options(file.path());
  CHECK(options.find("client", "password") == "a#b\tc");
  CHECK(options.find("client", "ssl_ca") == "x");
  CHECK_FALSE(options.find("client", "user").has_value());
  CHECK(options.find("other", "user") == "included");

  std::ofstream(included.path()) << "!include " << file.path();
  CHECK(has(error_of([&] { OptionFile{file.path()}; }), "includes nest"));
}

TEST_CASE("the client group gives the target a login but never an address") {
  const TemporaryFile file("[client]\nhost=localhost\nuser=both\n[target]\npassword=own\n");
  Options options;
  for (Endpoint* endpoint : {&options.source, &options.target}) {
    endpoint->set("defaults_file", file.path());
    endpoint->read_files();
    CHECK(endpoint->user == "both");
  }
  CHECK(options.source.host == "localhost");
  CHECK_FALSE(options.source.password.has_value());
  CHECK_FALSE(options.target.has_address());
  CHECK(options.target.password == "own");
}

TEST_CASE("a config's keys refine its URI, and mistakes are named with their line") {
  const Options options = from_config(
      "max_memory = '2MiB'\n[source]\nport = 1\nuri = 'mysql://localhost/d'\n[[table]]\nname = 'a'\nwhere = "
      "'b'");
  CHECK(options.limits.max_memory == 2 << 20);
  CHECK(options.source.address() == "localhost:1");
  CHECK(options.selection.tables.at("a") == "b");
  CHECK(has(error_of([] { from_config("\nthraeds = 2"); }),
            "line 2: unknown key 'thraeds'; did you mean 'threads'"));
  CHECK(has(error_of([] { from_config("threads = 0"); }), "from 1 to 256"));
  CHECK(has(error_of([] { from_config("[replication]\nthreads = 2"); }), "above the first heading"));
}

TEST_CASE("durations and sizes take units") {
  CHECK(parse_duration("0").count() == 0);
  CHECK(parse_duration("250ms").count() == 250);
  CHECK(parse_duration("1.5s").count() == 1500);
  CHECK(parse_duration("2m").count() == 120'000);
  CHECK(parse_duration("1h").count() == 3'600'000);
  CHECK(parse_size("17") == 17);
  CHECK(parse_size("64 MiB") == 64 << 20);
  CHECK(parse_size("5g") == uint64_t{5} << 30);
  CHECK(parse_size("2MB") == 2'000'000);
  for (const char* text : {"", "5", "s", "-1s", "1.2.3s", "1e3s", "5 years", "99999999999999999999h"}) {
    CHECK_THROWS_AS(parse_duration(text), Error);
  }
  for (const char* text : {"", "MiB", "-1", "0x10", "1XB", "99999999999TiB"})
    CHECK_THROWS_AS(parse_size(text), Error);
}

}  // namespace
}  // namespace mysync::unit
