#ifndef PLBF_CLIENT_INPUT_YAML_READER_H_
#define PLBF_CLIENT_INPUT_YAML_READER_H_

#include <string>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/row.h"

namespace plbf {

// Streams the rows of YAML documents, as tree_rows.h describes. An alias is an error.
absl::Status ReadYaml(InputFile& file, const std::string& field, const RowVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_YAML_READER_H_
