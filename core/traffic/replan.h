// Decides what a sample of live traffic changes in a version's recipe.

#ifndef PLBF_CORE_TRAFFIC_REPLAN_H_
#define PLBF_CORE_TRAFFIC_REPLAN_H_

#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/filter/recipe.h"

namespace plbf {

struct ReplanProposal {
  Replanning replanning;
  uint64_t snapshot_bytes = 0;  // An estimate.
};

// Proposes a plan that also holds on the live non-keys, whose segments are given. If the version is
// cautious, the plan ends the caution, and there is no proposal unless that is clearly a gain.
absl::StatusOr<std::optional<ReplanProposal>> ProposeReplan(Recipe recipe, const Blob& records,
                                                            std::span<const uint32_t> live_segments,
                                                            const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_REPLAN_H_
