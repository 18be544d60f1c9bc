// The description of a filter's serving version. Plain values.

#ifndef PLBF_FILTER_INFO_H_
#define PLBF_FILTER_INFO_H_

#include <cstdint>
#include <string>
#include <vector>

#include "plbf/plan.h"

namespace plbf {

// Where a key's score comes from.
enum class Scoring {
  kNone,     // The filter is unlearned.
  kCaller,   // Every query carries a score for each key.
  kBuiltIn,  // The filter holds its own model.
};

struct FilterInfo {
  std::string name;
  uint64_t version = 0;
  // Empty, unless the stored snapshot cannot be read. Then this says why, queries fail with
  // kDataLoss, and the fields below are unset.
  std::string damage;

  uint64_t key_count = 0;    // Distinct keys.
  uint64_t size_bytes = 0;   // The whole snapshot.
  uint64_t model_bytes = 0;  // The part of it that is the built-in model.
  double expected_fpr = 0;   // On traffic like the non-key sample.
  Scoring scoring = Scoring::kNone;
  double score_tolerance = 0;
  std::vector<Region> regions;

  bool operator==(const FilterInfo&) const = default;
};

}  // namespace plbf

#endif  // PLBF_FILTER_INFO_H_
