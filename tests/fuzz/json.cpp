// Stored JSON, and all that is then done with its text.
#include "core/json.h"

#include "repl/decode/binary_json.h"
#include "tests/fuzz/fuzz.h"
#include "tests/repl/events.h"

namespace mysync::fuzz {

void run(std::string_view input) {
  const std::string document = decode_json(input);
  const std::string text = json::without_marks(document);
  require(!text.empty(), "a document has text");
  for (const char c : text) require(static_cast<uint8_t>(c) >= ' ', "JSON text has no control characters");
  require(text == document || json::needs_rebuilding(document), "a marked document is rebuilt");
  require(json::rebuilding_sql(document).ends_with(')'), "the rebuilding expression is closed");

  const std::vector<std::string> types(json::doubtful_scalars(text).size(), "DECIMAL");
  require(json::without_marks(json::with_marks(text, types)) == text, "marks leave the text as it is");
}

std::vector<std::string> seeds() {
  using namespace events;
  std::vector<std::string> all{bytes({4, 1}),
                               bytes({5}) + little(5, 2),
                               bytes({10}) + little(7, 8),
                               bytes({11}) + little(0x3fb999999999999b, 8),
                               bytes({12}) + sized("a\"\n\1"),
                               bytes({15, 246}) + sized(bytes({3, 2, 0x81, 50})),
                               bytes({15, 10}) + sized(little(0x19b2ba0000000000, 8)),
                               bytes({15, 11}) + sized(little(0x1000001, 8)),
                               bytes({15, 15}) + sized("blob")};
  all.push_back(json_container(all));
  all.push_back(json_container({all.back(), all[5]}, {"a", "b\"c"}));
  all.push_back(bytes({3}) + little(1, 4) + little(13, 4) + bytes({7}) + little(9, 4));
  return all;
}

}  // namespace mysync::fuzz
