// No password reaches the output, the log, the metrics or the state, whatever goes wrong.
#include "support/e2e.h"

namespace e2e {
namespace {

constexpr const char* kSecret = "Zq9hush7Xv";

void check_hides_secret(const std::string& text) {
  INFO(text);
  // Half of a password is a leak too.
  CHECK(text.find("Zq9") == std::string::npos);
  CHECK(text.find("7Xv") == std::string::npos);
}

void check_quiet_about_secret(const Result& run, int exit_code) {
  CHECK(run == exit_code);
  check_hides_secret(run.out + run.err);
}

}  // namespace

TEST_ON(kMariadb, "no password reaches the output or the files of a job") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  const Account account(server, {"ALL ON *.*"}, kSecret);
  const std::string source = server.uri(s.source_db, account.login());
  const std::string target = server.uri(s.target_db, account.login());
  Args options = {"--verbose"};
  s.env.erase("MYSYNC_SOURCE");
  s.env.erase("MYSYNC_TARGET");
  SUBCASE("given in flags") {
    options = options + Args{"--source", source, "--target", target};
  }
  SUBCASE("given in the environment") {
    s.env["MYSYNC_SOURCE"] = source;
    s.env["MYSYNC_TARGET"] = server.uri(s.target_db, account.user);
    s.env["MYSYNC_TARGET_PASSWORD"] = kSecret;
  }
  SUBCASE("given in the config") {
    write_file(s.home / "mysync.toml", format("[source]\nuri = '{}'\n[target]\nuri = '{}'\npassword = '{}'\n",
                                              source, server.uri(s.target_db, account.user), kSecret));
  }
  const std::string metrics = s.home / "mysync.prom";
  check_quiet_about_secret(s.sync(options + Args{"--dry-run"}), 0);
  check_quiet_about_secret(s.sync(options + Args{"--json", "--metrics-file", metrics}), 0);
  check_quiet_about_secret(s.sync(options + Args{"--follow", "--detach"}), 0);
  check_quiet_about_secret(s.sync(options), 4);
  check_quiet_about_secret(s.run(Args{"checksum"} + options), 0);
  check_quiet_about_secret(s.run({"cancel"}), 0);
  check_quiet_about_secret(s.run(Args{"cutover", "--exec", "false"} + options), 3);
  check_quiet_about_secret(s.run({"status", "--history"}), 0);
  check_quiet_about_secret(s.run({"status", "--json"}), 0);
  check_quiet_about_secret(s.run({"sync", "--help"}), 0);

  REQUIRE(files_in(s.state_dir, ".log").size() == 1);
  for (const std::string& path : files_in(s.state_dir) + Args{metrics})
    check_hides_secret(path + read_file(path));
}

TEST_ON(kMariadb, "no password is echoed by the error for a bad command line") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  const std::string address = format("127.0.0.1:{}", server.port);
  const std::string uri = format("mysql://app:{}@{}/{}", kSecret, address, s.source_db);
  for (const Args& mistake : {
           Args{"--source", uri},
           {"--source", uri + "?colour=blue"},
           {"--source", format("mysql://app@{}/db?password={}", address, kSecret)},
           {"--source", format("postgres://app:{}@{}/db", kSecret, address)},
           {"--source", format("app:{}@{}/db", kSecret, address)},
           {"--source", format("mysql://app:Zq9%zz7Xv@{}/db", address)},
           {"--source", format("mysql://app:{}@127.0.0.1:port/db", kSecret)},
           {"--sorce", uri},
           {"--sorce=" + uri},
           {uri},
           {"--source", uri, "--source", uri},
           {"--max-lag", "1s", "--replica", uri},
       }) {
    check_quiet_about_secret(s.sync(mistake + Args{"--verbose"}), 2);
  }
}

TEST_ON(kMariadb, "no password is echoed by the error for a bad config") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  for (const std::string line : {"password = Zq9hush7Xv", "password = \"Zq9hush7Xv", "pasword = 'Zq9hush7Xv'",
                                 "password = ['Zq9hush7Xv']", "password = 'a'\npassword = 'Zq9hush7Xv'"}) {
    INFO(line);
    write_file(s.home / "mysync.toml", "[source]\n" + line + "\n");
    check_quiet_about_secret(s.sync({"--verbose"}), 2);
  }
}

}  // namespace e2e
