#ifndef PLBF_CLIENT_INPUT_JSON_READER_H_
#define PLBF_CLIENT_INPUT_JSON_READER_H_

#include <string>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/row.h"

namespace plbf {

bool LooksLikeJson(const InputFile& file);
// True if the file's extension means one JSON value per line.
bool IsNamedLikeJsonLines(const InputFile& file);

struct JsonOptions {
  bool one_per_line = false;  // A top-level object is a row, even if it is the only one.
  bool may_be_list = false;   // If the file is not JSON, it may be a list of free text.
  std::string field;          // As in TreeRows::Options.
};

// Streams the rows of JSON or JSON Lines, as tree_rows.h describes.
absl::Status ReadJson(InputFile& file, const JsonOptions& options, const RowVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_JSON_READER_H_
