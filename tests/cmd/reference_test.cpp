// docs/reference.md against the list of settings, from which --help is made too.
#include <algorithm>
#include <set>

#include "core/base/files.h"
#include "core/config/settings.h"
#include "tests/unit.h"

namespace mysync::unit {
namespace {

// The page's runs of letters, digits, dashes and underscores.
std::set<std::string> reference_words() {
  std::set<std::string> words;
  std::string word;
  for (const char c : read_text_file(MYSYNC_PROJECT_DIR "/docs/reference.md") + "\n") {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '-' || c == '_') {
      word += c;
    } else {
      words.insert(word);
      word.clear();
    }
  }
  return words;
}

std::set<std::string> flags() {
  std::set<std::string> all{"--help", "--version"};
  for (const Setting& setting : settings()) all.insert(fmt::format("--{}", setting.name));
  return all;
}

TEST_CASE("the reference names every flag and every config key") {
  std::set<std::string> names = flags();
  names.insert(Endpoint::keys().begin(), Endpoint::keys().end());
  for (const std::vector<Setting>* list : {&settings(), &replication_settings()}) {
    for (const Setting& setting : *list) {
      std::string name(setting.name);
      std::ranges::replace(name, '-', '_');
      if ((setting.traits & Setting::kConfigKey) != 0) names.insert(name);
    }
  }
  const std::set<std::string> words = reference_words();
  for (const std::string& name : names) CHECK_MESSAGE(words.contains(name), name);
}

TEST_CASE("the reference names no flag that does not exist") {
  const std::set<std::string> known = flags();
  for (const std::string& word : reference_words()) {
    const bool is_flag = word.starts_with("--") && word.find_first_not_of('-') == 2;
    if (is_flag) CHECK_MESSAGE(known.contains(word), word);
  }
}

}  // namespace
}  // namespace mysync::unit
