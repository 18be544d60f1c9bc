#ifndef PLBF_CORE_FILTER_RECIPE_H_
#define PLBF_CORE_FILTER_RECIPE_H_

#include <cstdint>

#include "core/filter/scorer.h"
#include "core/keys/key_rules.h"
#include "core/plan/non_key_sample.h"
#include "plbf/plan.h"

namespace plbf {

// All that it takes to make a filter of records, and so to make it again when they change.
struct Recipe {
  uint32_t segments() const { return static_cast<uint32_t>(non_keys.for_rates.size()); }

  PlanOptions plan;
  double score_tolerance = 0;
  KeyRules rules;
  Scorer scorer;
  // Each distinct non-key that was not a key, once, unless it trained the model.
  NonKeySample non_keys;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_RECIPE_H_
