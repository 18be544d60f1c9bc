#include "core/traffic/replan.h"

#include <utility>
#include <vector>

#include "core/changes/forecast.h"
#include "core/plan/non_key_sample.h"
#include "core/plan/options.h"
#include "core/plan/planner.h"
#include "core/plan/real_rates.h"
#include "core/status/status.h"
#include "core/traffic/drift.h"

namespace plbf {
namespace {

// A version shrinks only once, so a small gain now would rule out a large one later.
constexpr double kLeastGain = 0.1;

bool IsClearGain(const Rates& from, const Rates& to, const PlanOptions& options) {
  if (options.bytes) return to.expected_fpr < (1 - kLeastGain) * from.expected_fpr;
  return to.cost.bits < (1 - kLeastGain) * from.cost.bits;
}

}  // namespace

absl::StatusOr<std::optional<ReplanProposal>> ProposeReplan(Recipe recipe, const Blob& records,
                                                            std::span<const uint32_t> live_segments,
                                                            const std::stop_token& stop) {
  std::vector<uint64_t> live(recipe.segments());
  for (const uint32_t segment : live_segments) ++live[segment];
  PLBF_ASSIGN_OR_RETURN(const KeyCounts keys, CountKeys(records, recipe.segments(), stop));
  PLBF_ASSIGN_OR_RETURN(const Layout before, ForecastLayout(recipe, keys, stop));

  const PlanOptions& options = recipe.options.plan;
  Replanning& next = recipe.replanning;
  ++next.count;
  const bool was_cautious = std::exchange(next.cautious, false);
  PLBF_ASSIGN_OR_RETURN(Layout after, ForecastLayout(recipe, keys, stop));
  const double target = options.bytes ? after.rates.expected_fpr : SufficientFpr(options);
  if (was_cautious &&
      RateOn(live, Estimate::kPlain, after.table, after.rates) <= kRateTolerance * target) {
    next.drifted = !next.samples.empty();  // The caution was not needed.
  } else {
    next.drifted = true;
    next.samples.push_back(SplitSample(live, Estimate::kGuarded));
    PLBF_ASSIGN_OR_RETURN(after, ForecastLayout(recipe, keys, stop));
  }
  if (was_cautious && !IsClearGain(before.rates, after.rates, options)) return std::nullopt;
  return ReplanProposal{std::move(next), static_cast<uint64_t>(after.rates.cost.bits / 8)};
}

}  // namespace plbf
