// The JOB argument of the subcommands that take one.
#include "support/e2e.h"

namespace e2e {

TEST_ON(kMariadb, "a URI given in place of a job's name is refused without its password") {
  const Scenario s(server);
  const std::string uri = server.uri(s.source_db, "app:Zq9hush7Xv");
  for (const Args& command : {Args{"resume", uri}, Args{"status", uri}, Args{"cancel", uri},
                              Args{"cutover", uri, "--exec", "true"}, Args{"sync", "--job", uri}}) {
    for (const Args& format_flag : {Args{}, Args{"--json"}}) {
      const Result run = s.run(command + format_flag);
      INFO(run);
      CHECK(run == 2);
      CHECK(run.err == Containing("job's name"));
      CHECK((run.out + run.err).find("hush") == std::string::npos);
    }
  }
}

}  // namespace e2e
