// MySQL's JSON values as text. No I/O.
//
// A stored document has types that JSON text lacks. Our form of it is the server's text, with a mark before
// each scalar that would come back as another type: a control character, which JSON text never holds raw.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mysync::json {

enum class Mark : char { kNone, kDecimal, kDate, kTime, kDatetime, kBlob, kUnsigned };

struct Scalar {
  std::string path;
  Mark mark = Mark::kNone;
  std::string_view text;  // Without the mark; a string keeps its quotes.
};

// Those scalars of a document whose text leaves their type open. They are views into `document`.
std::vector<Scalar> doubtful_scalars(std::string_view document);

// An SQL expression that gives JSON_TYPE of what lies at `path` in the expression `document`.
std::string type_sql(std::string document, std::string path);

// Marks the server's text. `types` holds what JSON_TYPE says of each of doubtful_scalars(text), or nothing
// for one whose type is unknown.
std::string with_marks(std::string_view text, const std::vector<std::string>& types);

bool has_marks(std::string_view document);
std::string without_marks(std::string_view document);

// A double as MySQL 8 prints it inside a document.
std::string double_text(double number);

// Whether the server's parser would return anything but this very document from its unmarked text.
bool needs_rebuilding(std::string_view document);

// An SQL expression that gives the document, where `?` is its unmarked text.
std::string rebuilding_sql(std::string_view document);

}  // namespace mysync::json
