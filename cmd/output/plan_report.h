// What --dry-run prints.
#pragma once

#include "cmd/plan/plan.h"

namespace mysync {

void print_plan(const Plan& plan, const Options& options);

}  // namespace mysync
