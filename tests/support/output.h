// Reads what mysync prints with --json, without making every test compile a JSON library.
#pragma once

#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "support/scenario.h"

namespace e2e {

// A read-only view. Asking for a member that is absent or of another type throws, and shows the text.
class Json {
 public:
  // Standard output must be exactly one JSON value.
  explicit Json(const Result& run);

  Json operator[](const std::string& key) const;
  Json operator[](size_t index) const;
  bool has(const std::string& key) const;
  std::vector<Json> items() const;
  size_t size() const { return items().size(); }

  bool is_null() const;
  bool boolean() const;
  int64_t number() const;
  double real() const;
  std::string text() const;
  std::string dump() const;  // compact, with sorted keys

  // The entry of "tables" for that table.
  Json table(const std::string& name) const;

 private:
  explicit Json(std::shared_ptr<const nlohmann::json> value) : value_(std::move(value)) {}
  Json part(const nlohmann::json& value) const;
  void expect(bool holds, const std::string& what) const;

  std::shared_ptr<const nlohmann::json> value_;
};

// Waits until `mysync status` shows a running job with all its tables in the phase `follow`.
void wait_until_following(const Scenario& scenario, Process& follower);

}  // namespace e2e
