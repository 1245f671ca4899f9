// A job's result on standard output, as lines or as JSON. Scripts depend on these fields.
#pragma once

#include <string>
#include <vector>

#include "core/base/error.h"
#include "core/state/state.h"

namespace mysync {

// With `summarise`, a run that has succeeded gets a closing line in the log too.
void print_result(const JobState& job, const Options& options, bool summarise);

void print_status(const std::vector<JobState>& jobs, const Options& options);

// What --detach prints.
std::string started_text(const JobState& job, const Options& options);

// For --json, where there is nothing else to report.
void print_error_json(const Error& error);

}  // namespace mysync
