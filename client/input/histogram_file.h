#ifndef PLBF_CLIENT_INPUT_HISTOGRAM_FILE_H_
#define PLBF_CLIENT_INPUT_HISTOGRAM_FILE_H_

#include <string>

#include <absl/status/statusor.h>

#include "plbf/plan.h"

namespace plbf {

enum class HistogramColumns {
  kBoth,
  kNonKeysOnly,  // `keys` is left empty.
};

// Reads a table with the columns `keys` and `non_keys`, a row for each segment.
absl::StatusOr<Histogram> ReadHistogramFile(const std::string& path, HistogramColumns columns);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_HISTOGRAM_FILE_H_
