// The five values of ssl-mode, against certificates made here. An account that requires TLS shows that every
// connection, the binlog's too, is encrypted.
#include "support/e2e.h"
#include "support/stories.h"

namespace e2e {
namespace {

// NAME.pem and NAME.key for two authorities, `ca` and `stranger`, and for what they sign.
class Certificates {
 public:
  // MySQL 5.7's yaSSL reads only RSA keys, in their traditional form.
  explicit Certificates(const Server& server) : rsa_(server.flavor == kMysql57) {
    make("ca", {});
    make("stranger", {});
    sign("server", "ca", "IP:127.0.0.1");
    sign("misnamed", "ca", "DNS:other.invalid");
    sign("client", "ca", "DNS:client.invalid");
    sign("impostor", "stranger", "DNS:client.invalid");
  }

  std::string pem(const std::string& name) const { return folder_ / (name + ".pem"); }
  std::string key(const std::string& name) const { return folder_ / (name + ".key"); }

  Args server_options(const std::string& name) const {
    return {"--ssl-ca=" + pem("ca"), "--ssl-cert=" + pem(name), "--ssl-key=" + key(name)};
  }
  std::string verifying(const std::string& mode, const std::string& authority) const {
    return format("ssl-mode={}&ssl-ca={}", mode, pem(authority));
  }
  std::string presenting(const std::string& name) const {
    return format("ssl-cert={}&ssl-key={}", pem(name), key(name));
  }

 private:
  void make(const std::string& name, const Args& options) const {
    const Args make_key = rsa_ ? Args{"openssl", "genrsa", "-traditional"}
                               : Args{"openssl", "ecparam", "-genkey", "-noout", "-name", "prime256v1"};
    REQUIRE(Process(make_key + Args{"-out", key(name)}).wait() == 0);
    const Args request = {"openssl", "req", "-x509", "-days", "2"};
    const Args files = {"-subj", "/CN=" + name, "-key", key(name), "-out", pem(name)};
    REQUIRE(Process(request + files + options).wait() == 0);
  }
  void sign(const std::string& name, const std::string& authority, const std::string& host) const {
    make(name, {"-CA", pem(authority), "-CAkey", key(authority), "-addext", "basicConstraints=CA:FALSE",
                "-addext", "subjectAltName=" + host});
  }

  bool rsa_;
  TempDir folder_;
};

// yaSSL goes no further than TLS 1.1. These are the settings that docs/troubleshooting.md gives for it.
void allow_old_tls(Scenario& s) {
  s.env["OPENSSL_CONF"] = s.home / "openssl.cnf";
  write_file(
      s.home / "openssl.cnf",
      "openssl_conf = init\n[init]\nssl_conf = ssl\n[ssl]\nsystem_default = old\n[old]\n"
      "MinProtocol = TLSv1.1\nCipherString = DEFAULT:@SECLEVEL=0\nOptions = UnsafeLegacyServerConnect\n");
}

// Runs jobs between two databases of one server, as an account with a REQUIRE clause.
class Login {
 public:
  Login(const Server& server, const std::string& requirement)
      : server_(server), account_(server, {"ALL ON *.*"}) {
    server.connect().exec(format("ALTER USER {} REQUIRE {}", account_.user, requirement));
  }

  void check_accepted(const std::string& parameters) const {
    INFO(parameters);
    Scenario s(server_);
    prepare(s);
    check_copies_and_streams(
        s, {"--source", uri(s.source_db, parameters), "--target", uri(s.target_db, parameters)});
  }

  void check_rejected(const std::string& parameters, const std::string& cause) const {
    INFO(parameters);
    Scenario s(server_);
    prepare(s);
    check_sync_refused(s, {"--source", uri(s.source_db, parameters)}, {"source", cause});
    check_sync_refused(s, {"--target", uri(s.target_db, parameters)}, {"target", cause});
  }

  std::string uri(const std::string& database, const std::string& parameters) const {
    return server_.uri(database, account_.login()) + (parameters.empty() ? "" : "?" + parameters);
  }

 private:
  void prepare(Scenario& s) const {
    s.create_simple_table("t", 10);
    if (server_.flavor == kMysql57) allow_old_tls(s);
  }

  Server server_;
  Account account_;
};

}  // namespace

TEST_ON(kAllFlavors, "each ssl-mode encrypts and verifies as MySQL defines it") {
  const Certificates certificates(server);
  const PrivateServer own(server.flavor, certificates.server_options("server"));
  const Login encrypted(own, "SSL");
  encrypted.check_rejected("ssl-mode=DISABLED", "denied");
  encrypted.check_accepted("");
  encrypted.check_accepted("ssl-mode=PREFERRED");
  encrypted.check_accepted("ssl-mode=required");
  for (const char* mode : {"VERIFY_CA", "VERIFY_IDENTITY"}) {
    encrypted.check_accepted(certificates.verifying(mode, "ca"));
    encrypted.check_rejected(certificates.verifying(mode, "stranger"), "certificate");
    encrypted.check_rejected(format("ssl-mode={}", mode), "");
  }

  const Login certified(own, "SUBJECT '/CN=client'");
  certified.check_accepted("ssl-mode=REQUIRED&" + certificates.presenting("client"));
  certified.check_rejected("ssl-mode=REQUIRED", "denied");
  certified.check_rejected("ssl-mode=REQUIRED&" + certificates.presenting("impostor"), "");
}

TEST_ON(kMysql | kMariadb, "a certificate for another host passes VERIFY_CA and fails VERIFY_IDENTITY") {
  const Certificates certificates(server);
  const PrivateServer own(server.flavor, certificates.server_options("misnamed"));
  const Login login(own, "SSL");
  login.check_accepted(certificates.verifying("VERIFY_CA", "ca"));
  login.check_rejected(certificates.verifying("VERIFY_IDENTITY", "ca"), "certificate");
}

TEST_ON(kMariadb, "the config's TLS settings hold for a resume too") {
  const Certificates certificates(server);
  const PrivateServer own(server.flavor, certificates.server_options("server"));
  const Login certified(own, "X509");
  Scenario s(own, server);
  s.create_simple_table("t", 10);
  s.env.erase("MYSYNC_SOURCE");
  write_file(s.home / "mysync.toml", format("[source]\nuri = '{}'\nssl_mode = 'VERIFY_IDENTITY'\n"
                                            "ssl_ca = '{}'\nssl_cert = '{}'\nssl_key = '{}'\n",
                                            certified.uri(s.source_db, ""), certificates.pem("ca"),
                                            certificates.pem("client"), certificates.key("client")));
  check_copies_and_streams(s);

  write_file(s.home / "mysync.toml", "");
  s.env["MYSYNC_SOURCE_PASSWORD"] = "s3cret";
  CHECK(s.run({"resume"}) == 0);
  own.restart(certificates.server_options("misnamed"));
  check_refusal(s.run({"resume"}), {"certificate"});
}

TEST_ON(kMariadb, "hazard 48: only PREFERRED falls back to plain text where the server has no TLS") {
  REQUIRE(server.connect().text("SELECT @@have_ssl") == "DISABLED");
  const Certificates certificates(server);
  const Login login(server, "NONE");
  login.check_accepted("ssl-mode=PREFERRED");
  login.check_rejected("ssl-mode=REQUIRED", "TLS");
  login.check_rejected(certificates.verifying("VERIFY_CA", "ca"), "TLS");
  login.check_rejected(certificates.verifying("VERIFY_IDENTITY", "ca"), "TLS");
}

TEST_ON(kMariadb, "hazard 48: REQUIRED does not even try to log in where the server has no TLS") {
  Scenario s(server);
  s.create_simple_table("t", 10);
  // A login in plain text would be answered with "Access denied".
  check_sync_refused(s, {"--source", server.uri(s.source_db, "root:wrong") + "?ssl-mode=REQUIRED"},
                     {"source", "TLS"});
}

TEST_ON(kMysql, "hazard 48: PREFERRED does not fall back to plain text because TLS failed") {
  const Login login(server, "NONE");
  login.check_rejected("ssl-mode=PREFERRED&ssl-cert=absent.pem&ssl-key=absent.key", "");
}

TEST_ON(kMysql57, "hazard 48: nor because the server's TLS is too old") {
  const Certificates certificates(server);
  const PrivateServer own(server.flavor, certificates.server_options("server"));
  Scenario s(own);
  s.create_simple_table("t", 10);
  check_sync_refused(s, {"--source", own.uri(s.source_db)}, {"source", "TLS"});
  check_copies_and_streams(s, {"--source", own.uri(s.source_db) + "?ssl-mode=DISABLED"});
}

TEST_ON(kMysql | kMariadbNew, "hazard 48: a server's self-signed certificate is good for REQUIRED") {
  Login(server, "SSL").check_accepted("ssl-mode=REQUIRED");
}

TEST_ON(kMysql57, "hazard 48: so is one that it was given, where it makes none") {
  const Certificates certificates(server);
  const PrivateServer own(server.flavor, certificates.server_options("ca"));
  Login(own, "SSL").check_accepted("ssl-mode=REQUIRED");
}

}  // namespace e2e
