// Recognizes what a failed download leaves in place of a list.

#ifndef PLBF_CLIENT_INPUT_NOT_A_LIST_H_
#define PLBF_CLIENT_INPUT_NOT_A_LIST_H_

#include <absl/status/status.h>

#include "client/input/key_form.h"

namespace plbf {

// Fails if the file is an HTTP error, a web page or other markup. `--format lines` accepts any
// file.
absl::Status CheckIsAList(const FileSample& sample);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_NOT_A_LIST_H_
