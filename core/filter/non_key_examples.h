#ifndef PLBF_CORE_FILTER_NON_KEY_EXAMPLES_H_
#define PLBF_CORE_FILTER_NON_KEY_EXAMPLES_H_

#include <cstdint>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/level_filters.h"
#include "core/filter/predecessor.h"
#include "core/filter/source_merge.h"
#include "core/filter/upload.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_type.h"
#include "core/keys/levels.h"

namespace plbf {

// Turns an upload's non-keys into the examples that the model is trained on and the planner counts.
//
// Usually a non-key is its own example. With a hierarchical key type it is a query, so it is left
// out if a key covers it, and otherwise its example is the lookup that DrawLookup() gives.
// Immutable.
class NonKeyExamples {
 public:
  // The hash is that of the whole non-key. The batch has one key, or none if no lookup was drawn.
  using Visitor = absl::FunctionRef<void(KeyHash non_key, KeyBatch example)>;

  // With a hierarchical key type and some non-keys, this sorts the keys to find the covered ones.
  static absl::StatusOr<NonKeyExamples> Of(const Upload& upload, const SourcePlan& plan,
                                           const Predecessor& predecessor,
                                           const BuildControl& control);

  // `non_keys` must come from one of the upload's spools.
  void ForEach(KeyBatch non_keys, Visitor visit) const;

  // The rates of the levels, and an estimate of their filters' size. All are 0 unless the keys were
  // sorted.
  const LevelRates& level_rates() const { return rates_; }
  uint64_t level_bytes() const { return level_bytes_; }

  // Those of the uploaded keys, and of the kept keys if they were sorted.
  const LevelSet& levels() const { return levels_; }

 private:
  explicit NonKeyExamples(const Upload& upload)
      : traits_(upload.rules().traits()), levels_(upload.key_levels()) {}

  absl::Status CompareWithKeys(const Upload& upload, const SourcePlan& plan,
                               const Predecessor& predecessor, const BuildControl& control);

  const KeyTypeTraits& traits_;
  LevelSet levels_;
  LevelRates rates_{};
  uint64_t level_bytes_ = 0;
  // The ids of the non-keys that a key covers, in ascending order. An id is a double, because it
  // passes through a RecordSorter as a score.
  std::vector<double> covered_;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_NON_KEY_EXAMPLES_H_
