#ifndef PLBF_CORE_FILTER_RECIPE_H_
#define PLBF_CORE_FILTER_RECIPE_H_

#include <cstdint>
#include <vector>

#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/keys/key_rules.h"
#include "core/keys/levels.h"
#include "core/plan/non_key_sample.h"
#include "plbf/build.h"

namespace plbf {

// With this many live samples a version stays unlearned. So no traffic, however it is chosen, can
// cause more re-plans of one version than this.
inline constexpr size_t kMaxLiveSamples = 8;

// After this many re-plans of one version, a common parent causes no more of them.
inline constexpr uint64_t kMaxReplansForParents = 32;

// What live traffic has added to a version's recipe.
struct Replanning {
  bool operator==(const Replanning&) const = default;

  bool unlearned() const { return cautious || samples.size() >= kMaxLiveSamples; }
  bool PlansLike(const Replanning& other) const {
    return cautious == other.cautious && samples == other.samples;
  }

  uint64_t count = 0;  // The re-plans so far.
  // The highest rate that a plan for the build's sample alone would give on live traffic, or 0 if
  // traffic has not drifted. A later version inherits the value if its plan allows for that drift.
  double drift_fpr = 0;
  bool cautious = false;  // The version is unlearned until a live sample shows that it can shrink.
  // The plan holds on each of these too. None is ever removed, so the plan cannot flap.
  std::vector<NonKeySample> samples;
  std::vector<Record> common_parents;  // Those of live traffic. See common_parents.h.
};

// Everything needed to build a filter from records, and to rebuild it when the records change.
struct Recipe {
  uint32_t segments() const { return static_cast<uint32_t>(non_keys.for_rates.size()); }
  KeyRules rules() const { return KeyRules::Of(options); }

  BuildOptions options;  // Without the histogram, which is counted in `non_keys`.
  Scorer scorer;
  // Counts each distinct non-key once. Excludes non-keys that are also keys, or that trained the
  // model.
  NonKeySample non_keys;
  Replanning replanning;

  // Only for a hierarchical key type.
  std::vector<Record> common_parents;  // Those of the upload.
  LevelCounts built_levels{};          // The keys of each level in the upload.
  uint64_t level_bytes = 0;            // What the level filters took when they were last filled.
};

// Whether a re-plan may ever change the regions and rates of a version with this recipe.
inline bool CanReplan(const Recipe& recipe) {
  return recipe.options.replan == Replan::kAuto && recipe.scorer.has_scores();
}

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_RECIPE_H_
