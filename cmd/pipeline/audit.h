// Looks for what the stream cannot report: changes that others make to the target, and DDL that was not
// logged. It is for the pipeline's own thread.
#pragma once

#include "applier/copier.h"

namespace mysync {

// Marks the table as stale if it has lost its rows, and suspends it if a definition has changed. The source's
// is looked at only `with_source`, as otherwise its DDL may still be on the way.
void audit_table(Session& session, Copier& copier, size_t table, bool with_source);

}  // namespace mysync
