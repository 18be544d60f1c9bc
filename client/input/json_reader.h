#ifndef PLBF_CLIENT_INPUT_JSON_READER_H_
#define PLBF_CLIENT_INPUT_JSON_READER_H_

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/row.h"

namespace plbf {

bool LooksLikeJson(const InputFile& file);
// True if the file's extension means one JSON value per line.
bool IsNamedLikeJsonLines(const InputFile& file);

// Streams rows from JSON arrays, from JSON Lines, or from the arrays in a single outer object.
// Nested members are named as in "threat.url", and a null becomes an empty value. Arrays inside a
// row are ignored. With `one_per_line`, an outer object is always a row.
absl::Status ReadJson(InputFile& file, bool one_per_line, const RowVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_JSON_READER_H_
