// Computes regions and rates from histograms.

#ifndef PLBF_CORE_PLAN_PLANNER_H_
#define PLBF_CORE_PLAN_PLANNER_H_

#include <cstdint>
#include <functional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include <absl/status/statusor.h>

#include "core/plan/non_key_sample.h"
#include "core/plan/real_rates.h"
#include "core/plan/region_choice.h"
#include "core/plan/region_table.h"
#include "plbf/plan.h"

namespace plbf {

// Counts only the backup filters' size, and prices Bloom backups by the paper's formula.
absl::StatusOr<Plan> PlanFilter(const Histogram& histogram, const PlanOptions& options,
                                const std::stop_token& stop = {});

// The input from which a filter is planned.
struct PlanInput {
  std::span<const uint64_t> keys;  // By segment.
  double distinct_keys = 0;
  double stray_keys = 0;  // Included in `distinct_keys`, but in no segment.
  NonKeySample non_keys;
  // Samples of live traffic, on which the plan must hold too. Their estimate is always guarded.
  std::span<const NonKeySample> live_non_keys;
  bool unlearned = false;  // Asks for a single region, which holds on any traffic.
  // Returns the number of keys that each region will hold. A key can be in several regions, so this
  // is not a sum over segments.
  std::function<absl::StatusOr<std::vector<double>>(const RegionTable&)> count_keys;
  Overhead overhead;
};

// Everything needed to fill a filter.
struct Layout {
  RegionTable table;
  std::vector<double> region_keys;
  Rates rates;  // If the table is learned and there are strays, the strays' rate comes last.
};

struct PlannedLayouts {
  Layout best;
  Layout unlearned;
  Order order = Order::kScore;
  std::vector<std::string> warnings;
};

// The best layout is never worse than a single region over all keys, which is the fallback. Fails
// if no layout fits the budget. The options must be valid.
absl::StatusOr<PlannedLayouts> PlanLayouts(const PlanInput& input, const PlanOptions& options,
                                           const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_PLANNER_H_
