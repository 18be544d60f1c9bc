// Decides what a sample of live traffic changes in a version's recipe.

#ifndef PLBF_CORE_TRAFFIC_REPLAN_H_
#define PLBF_CORE_TRAFFIC_REPLAN_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/filter/recipe.h"
#include "core/filter/record_set.h"

namespace plbf {

// A cautious version may shrink once it has this many live non-keys. A build that was trained on
// as many is not made cautious.
inline constexpr size_t kLeastShrinkSample = 8000;

struct ReplanProposal {
  Replanning replanning;
  uint64_t snapshot_bytes = 0;  // An estimate, or 0 if the plan stays as it is.
};

// Proposes a plan that also holds on the live non-keys, which are counted by segment. If the
// version is cautious, the plan ends the caution, and there is no proposal unless that is clearly a
// gain. There is also none for a version that is unlearned for good.
absl::StatusOr<std::optional<ReplanProposal>> ProposeReplan(Recipe recipe, const Blob& records,
                                                            std::span<const uint64_t> live,
                                                            const std::stop_token& stop);

// Proposes to keep the plan as it is, for a re-plan that only adds common parents. Fails with
// kOutOfRange once the version has had kMaxReplansForParents.
absl::StatusOr<ReplanProposal> ProposeSamePlan(const Recipe& recipe);

// Puts `parents` before the earlier ones, which are dropped if there are too many.
void AddLiveParents(std::vector<Record> parents, Replanning& replanning);

// Proposes how a version should start if another version's traffic has drifted to this rate. It is
// cautious if that can help: under a budget, an unlearned filter may be worse than the drift.
ReplanProposal ProposeCaution(Recipe recipe, uint64_t key_count, double drift_fpr);

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_REPLAN_H_
