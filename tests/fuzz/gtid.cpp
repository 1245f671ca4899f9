// GTID sets, as text and in MySQL's binary form.
#include "core/gtid.h"

#include "core/base/error.h"
#include "tests/fuzz/fuzz.h"

namespace mysync::fuzz {
namespace {

void check_round_trips(const GtidSet& set) try {
  const std::string text = set.text();
  const GtidSet parsed = GtidSet::parse(text);
  require(parsed.text() == text && parsed.contains(set) && set.contains(parsed), "a set survives as text");
  if (text.find(':') != std::string::npos) {
    require(GtidSet::decode(set.encode()).text() == text, "a MySQL set survives as bytes");
  }
  GtidSet doubled = set;
  doubled.add(parsed);
  require(doubled.text() == text, "adding a set to itself changes nothing");
} catch (const Error&) {
  require(false, "what a set writes can be read");
}

}  // namespace

void run(std::string_view input) {
  check_round_trips(input.starts_with('B') ? GtidSet::decode(input.substr(1)) : GtidSet::parse(input));
}

std::vector<std::string> seeds() {
  const std::string uuid = "3e11fa47-71ca-11e1-9e33-c80aa9429562";
  std::vector<std::string> all{"0-1-100, 2-3-4"};
  for (const std::string& text : {uuid + ":1-5:7,\n" + uuid + ":6", uuid + ":1:tag:3-9:other:4"}) {
    all.push_back(text);
    all.push_back("B" + GtidSet::parse(text).encode());
  }
  return all;
}

}  // namespace mysync::fuzz
