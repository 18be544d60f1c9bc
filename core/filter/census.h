#ifndef PLBF_CORE_FILTER_CENSUS_H_
#define PLBF_CORE_FILTER_CENSUS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/record_set.h"
#include "core/filter/upload.h"
#include "core/model/ngram_model.h"
#include "core/plan/non_key_sample.h"

namespace plbf {

// An upload with its repeats gone and its keys scored. Nothing in it is a raw key.
struct Census {
  RecordSet records;  // Of the keys. One with two scores has two records.
  uint64_t distinct_keys = 0;
  std::vector<uint64_t> keys;  // By segment.
  // Each distinct non-key that is not a key, once, unless it trained the model.
  NonKeySample non_keys;
};

// Scores by `model` if there is one, and otherwise as the upload does.
absl::StatusOr<Census> TakeCensus(const Upload& upload, const std::optional<NgramModel>& model,
                                  const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_CENSUS_H_
