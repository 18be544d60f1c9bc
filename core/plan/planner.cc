#include "core/plan/planner.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "core/plan/advice.h"
#include "core/plan/options.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Regions that gain nothing can still appear better through rounding errors.
bool ClearlyBetter(Cost a, Cost b) {
  constexpr double kSlack = 1e-9;
  if (std::abs(a.excess_log_fpr - b.excess_log_fpr) > kSlack) return a < b;
  return a.bits < b.bits * (1 - kSlack);
}

absl::Status ValidateHistogram(const Histogram& histogram) {
  if (histogram.keys.size() != histogram.non_keys.size()) {
    return InvalidArgument(
        "histogram.keys has {} segments and histogram.non_keys has {}; they must have the same "
        "number",
        histogram.keys.size(), histogram.non_keys.size());
  }
  if (histogram.keys.empty())
    return InvalidArgument("histogram is empty; give at least one segment");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PlannedLayouts> PlanLayouts(const PlanInput& input, const PlanOptions& options,
                                           const std::stop_token& stop) {
  PlanOptions chooser_options = options;
  TrafficKinds for_regions = {input.non_keys.for_regions};
  TrafficKinds for_rates = {input.non_keys.for_rates};
  for (const NonKeySample& live : input.live_non_keys) {
    chooser_options.estimate = Estimate::kGuarded;
    for_regions.push_back(live.for_regions);
    for_rates.push_back(live.for_rates);
  }
  const RegionChooser chooser(input.keys, chooser_options, input.overhead, stop);
  Layout unlearned = {.region_keys = {input.distinct_keys}};
  unlearned.rates = chooser.Rate(unlearned.table, unlearned.region_keys, {});
  PlannedLayouts layouts = {.best = unlearned, .unlearned = unlearned};

  RegionChoice choice;
  if (!input.unlearned) {
    PLBF_ASSIGN_OR_RETURN(choice, chooser.Choose(for_regions));
  }
  layouts.order = choice.order;
  if (choice.table.learned()) {
    PLBF_ASSIGN_OR_RETURN(std::vector<double> region_keys, input.count_keys(choice.table));
    Rates rates = chooser.Rate(choice.table, region_keys, for_rates, input.stray_keys);
    if (rates.fits && ClearlyBetter(rates.cost, unlearned.rates.cost)) {
      layouts.best = {std::move(choice.table), std::move(region_keys), std::move(rates)};
    }
  }
  if (!layouts.best.rates.fits) {
    return InvalidArgument("bytes is {}, but the minimum size{} is {:.0f} bytes",
                           options.bytes.value_or(0),
                           options.max_region_fpr < 1 ? " under this max_region_fpr" : "",
                           std::ceil(layouts.best.rates.cost.bits / 8));
  }
  if (!input.unlearned && input.live_non_keys.empty()) {
    layouts.warnings = AdviseOnSample(input, options, layouts.best);
  }
  return layouts;
}

absl::StatusOr<Plan> PlanFilter(const Histogram& histogram, const PlanOptions& options,
                                const std::stop_token& stop) {
  const auto began = std::chrono::steady_clock::now();
  PLBF_RETURN_IF_ERROR(ValidateHistogram(histogram));
  PLBF_RETURN_IF_ERROR(ValidatePlanOptions(options, histogram.keys.size()));
  const PlanInput input = {
      .keys = histogram.keys,
      .distinct_keys = Total(histogram.keys),
      .non_keys = SplitSample(histogram.non_keys, options.estimate),
      .count_keys = [&](const RegionTable& table) { return table.Gather(histogram.keys); }};
  PLBF_ASSIGN_OR_RETURN(PlannedLayouts layouts, PlanLayouts(input, options, stop));
  AdviseOnSegments(options, histogram.keys.size(), layouts.warnings);

  Plan plan = {.algorithm = options.algorithm,
               .order = layouts.order,
               .segments = static_cast<uint32_t>(histogram.keys.size()),
               .regions = layouts.best.table.Describe(),
               .expected_fpr = layouts.best.rates.expected_fpr,
               .backup_bits = layouts.best.rates.backup_bits,
               .unlearned_fpr = layouts.unlearned.rates.expected_fpr,
               .unlearned_bits = layouts.unlearned.rates.backup_bits,
               .warnings = std::move(layouts.warnings)};
  for (size_t r = 0; r < plan.regions.size(); ++r) {
    plan.regions[r].fpr = layouts.best.rates.backups[r].fpr;
    plan.regions[r].backup_bits = layouts.best.rates.backups[r].bits;
    plan.regions[r].key_share = layouts.best.region_keys[r] / std::max(input.distinct_keys, 1.0);
  }
  plan.plan_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return plan;
}

}  // namespace plbf
