#include "support/output.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

namespace e2e {

Json::Json(const Result& run)
    : value_(std::make_shared<nlohmann::json>(nlohmann::json::parse(run.out, nullptr, false))) {
  if (!value_->is_discarded()) return;
  std::ostringstream message;
  message << "standard output is not one JSON value:" << run;
  throw std::runtime_error(message.str());
}

Json Json::part(const nlohmann::json& value) const {
  return Json(std::shared_ptr<const nlohmann::json>(value_, &value));
}

void Json::expect(bool holds, const std::string& what) const {
  if (!holds) throw std::runtime_error("expected " + what + " in " + dump());
}

Json Json::operator[](const std::string& key) const {
  expect(has(key), "the member " + key);
  return part(value_->at(key));
}

Json Json::operator[](size_t index) const {
  expect(value_->is_array() && index < value_->size(), "the element " + std::to_string(index));
  return part(value_->at(index));
}

bool Json::has(const std::string& key) const {
  return value_->contains(key);
}

std::vector<Json> Json::items() const {
  expect(value_->is_array(), "an array");
  std::vector<Json> result;
  for (const auto& item : *value_) result.push_back(part(item));
  return result;
}

bool Json::is_null() const {
  return value_->is_null();
}

bool Json::boolean() const {
  expect(value_->is_boolean(), "a boolean");
  return value_->get<bool>();
}

int64_t Json::number() const {
  expect(value_->is_number_integer(), "an integer");
  return value_->get<int64_t>();
}

double Json::real() const {
  expect(value_->is_number(), "a number");
  return value_->get<double>();
}

std::string Json::text() const {
  expect(value_->is_string(), "a string");
  return value_->get<std::string>();
}

std::string Json::dump() const {
  return value_->dump();
}

Json Json::table(const std::string& name) const {
  const auto tables = (*this)["tables"].items();
  const auto found = std::ranges::find(tables, name, [](const Json& entry) { return entry["table"].text(); });
  expect(found != tables.end(), "the table " + name);
  return *found;
}

void wait_until_following(const Scenario& scenario, Process& follower) {
  const auto follows = [](const Json& job) {
    const auto tables = job["tables"].items();
    return job["status"].text() != "INTERRUPTED" && !tables.empty() &&
           std::ranges::all_of(tables, [](const Json& table) { return table["phase"].text() == "follow"; });
  };
  follower.wait_until("it has caught up", [&] {
    return std::ranges::any_of(Json(scenario.run({"status", "--json"}))["jobs"].items(), follows);
  });
}

}  // namespace e2e
