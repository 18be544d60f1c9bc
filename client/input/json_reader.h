#ifndef PLBF_CLIENT_INPUT_JSON_READER_H_
#define PLBF_CLIENT_INPUT_JSON_READER_H_

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/row.h"

namespace plbf {

bool LooksLikeJson(const InputFile& file);
// A value on each line, by the file's name.
bool IsNamedLikeJsonLines(const InputFile& file);

// Streams the records of JSON arrays, of JSON Lines, or of the arrays in one outer object. Nested
// members are named as in "threat.url", and a null is empty. Arrays inside a record are left out.
// With `one_a_line`, an outer object is always a record.
absl::Status ReadJson(InputFile& file, bool one_a_line, const RowVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_JSON_READER_H_
