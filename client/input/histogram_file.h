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

struct HistogramFile {
  Histogram histogram;
  std::string summary;  // One line on what was detected, read and skipped.
};

// Reads a table or JSON with the counts `keys` and `non_keys` for each segment.
absl::StatusOr<HistogramFile> ReadHistogramFile(const std::string& path, HistogramColumns columns,
                                                const std::string& encoding = "");

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_HISTOGRAM_FILE_H_
