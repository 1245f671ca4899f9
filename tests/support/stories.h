// Stories that many tests tell, each with its own schema and writes. They assert, so call them from the
// test's thread.
#pragma once

#include <string>

#include "support/scenario.h"

namespace e2e {

// Copies the source, and then runs each step, all in one session, followed by a sync and a comparison.
// Comparing after every step keeps a later recopy from hiding an earlier loss.
void check_caught_up(Scenario& s, const Args& steps, const Args& options = {});

// Three subcases: the steps run between syncs as above, under a follower, and when one chunk of 20 rows has
// been copied.
void check_followed(Scenario& s, const Args& steps, const Args& options = {});

// Exit 2, with each of `named` in the message.
void check_refusal(const Result& run, const Args& named);

// Sync is refused like that, and has created neither a table nor a job.
void check_sync_refused(Scenario& s, const Args& options, const Args& named);

// Sync copies the source, and a second one reads a change to the simple table `t` from the binlog. So every
// kind of connection has been made.
void check_copies_and_streams(Scenario& s, const Args& options = {});

}  // namespace e2e
