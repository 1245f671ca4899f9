// A small web shop: an application's database with all that makes one hard to move, and its traffic.
#pragma once

#include "support/scenario.h"
#include "support/workload.h"

namespace e2e {

// Creates it on the source: foreign keys in a cycle and several levels deep, keyless, partitioned and MyISAM
// tables, every kind of index, views, routines, triggers and an event. Where the target is of the source's
// flavor, there are also tables that only that flavor can hold.
void create_shop(Scenario& s);

// Writes to all the common tables, in each way that a session can make the server log them.
Workload::Step shopping();

// The target has the source's indexes, foreign keys, views and routines, and its views give the same rows.
void check_shop_schema(Scenario& s);

}  // namespace e2e
