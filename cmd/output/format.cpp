#include "cmd/output/format.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace mysync {

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

void print_line(const std::string& line) {
  std::fputs((line + "\n").c_str(), stdout);
  std::fflush(stdout);
}

void print_json(const Json& json) {
  print_line(dump(json));
}

std::string quoted(const std::string& text) {
  return dump(text);
}

std::string field(std::string_view key, const std::string& value) {
  const bool plain = !value.empty() && std::ranges::none_of(value, [](unsigned char c) {
    return c <= ' ' || c == '"' || c == '=' || c == '\\';
  });
  return fmt::format("{}={}", key, plain ? value : quoted(value));
}

std::string duration_text(double seconds) {
  const auto whole = static_cast<int64_t>(seconds);
  if (whole < 60) return fmt::format("{:.1f}s", seconds);
  return whole < 3600 ? fmt::format("{}m{:02}s", whole / 60, whole % 60)
                      : fmt::format("{}h{:02}m", whole / 3600, whole / 60 % 60);
}

Status status_of(const JobState& job) {
  const Status status = job.history.back().status;
  return status == Status::kInProgress && job.activity == "follow" ? Status::kCompleted : status;
}

std::string phase_of(const JobState& job, const TableState& table) {
  switch (table.phase) {
    case TableState::Phase::kCopy: return "copy";
    case TableState::Phase::kCompare:
      return job.history.back().status == Status::kCompleted ? "done" : "compare";
    case TableState::Phase::kChanged:
    case TableState::Phase::kStopped: return "changed";
    case TableState::Phase::kGone: return "gone";
    case TableState::Phase::kLevel: break;
  }
  if (!job.activity.empty()) return job.activity;
  if (!table.indexes_to_add.empty() || !table.foreign_keys_to_add.empty()) return "index";
  return "done";
}

uint64_t total_rows(const TableState& table) {
  return table.phase == TableState::Phase::kLevel ? table.rows_done
                                                  : std::max(table.rows_expected, table.rows_done);
}

int percent_done(const TableState& table) {
  if (table.phase == TableState::Phase::kLevel) return 100;
  return static_cast<int>(
      std::min<uint64_t>(table.rows_done * 100 / std::max<uint64_t>(total_rows(table), 1), 99));
}

std::optional<double> seconds_left(const TableState& table) {
  if (table.phase > TableState::Phase::kCompare || table.rate <= 0) return std::nullopt;
  return static_cast<double>(total_rows(table) - table.rows_done) / table.rate;
}

double run_seconds(const Run& run) {
  return static_cast<double>(run.ended - run.started) / 1000;
}

}  // namespace mysync
