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

// The best regions for each of `region_counts`, which must ascend. A count is lowered where the
// segments cannot fill it. Fails only if it is stopped.
//
// The last region is the one whose rate may be capped, which the table cannot know of. So every
// start of it is tried, with the table's best split of what lies before, and the rates decide.
absl::StatusOr<std::vector<Borders>> FindRegions(const ShareSums& sums,
                                                 std::span<const uint32_t> region_counts, Goal goal,
                                                 Algorithm algorithm, const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REGION_SEARCH_H_
