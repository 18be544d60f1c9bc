#ifndef PLBF_CORE_PLAN_REGION_SEARCH_H_
#define PLBF_CORE_PLAN_REGION_SEARCH_H_

#include <cstdint>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/plan/ideal_rates.h"
#include "core/plan/shares.h"
#include "plbf/plan.h"

namespace plbf {

// Region r is the segments in [borders[r], borders[r + 1]).
using Borders = std::vector<uint32_t>;

// Returns the best regions for each of `region_counts`, which must ascend. A count is lowered if
// there are too few usable segments. Fails only if a stop is requested.
//
// The last region's rate may be capped, which the split table does not model. So every start of the
// last region is tried, together with the table's best split of the segments before it, and the
// resulting rates pick the winner.
absl::StatusOr<std::vector<Borders>> FindRegions(const ShareSums& sums,
                                                 std::span<const uint32_t> region_counts, Goal goal,
                                                 Algorithm algorithm, const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REGION_SEARCH_H_
