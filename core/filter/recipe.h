#ifndef PLBF_CORE_FILTER_RECIPE_H_
#define PLBF_CORE_FILTER_RECIPE_H_

#include <cstdint>

#include "core/filter/scorer.h"
#include "core/keys/key_rules.h"
#include "core/plan/non_key_sample.h"
#include "plbf/build.h"

namespace plbf {

// Everything needed to build a filter from records, and to rebuild it when the records change.
struct Recipe {
  uint32_t segments() const { return static_cast<uint32_t>(non_keys.for_rates.size()); }
  KeyRules rules() const { return {options.ignore_case, options.model_id}; }

  BuildOptions options;  // Without the histogram, which is counted in `non_keys`.
  Scorer scorer;
  // Counts each distinct non-key once. Excludes non-keys that are also keys, or that trained the
  // model.
  NonKeySample non_keys;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_RECIPE_H_
