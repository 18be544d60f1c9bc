#include "core/traffic/replan.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/changes/forecast.h"
#include "core/filter/common_parents.h"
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

// A filled filter may be slightly larger than its layout.
uint64_t BytesOf(const Layout& layout) {
  return static_cast<uint64_t>(1.002 * layout.rates.cost.bits / 8) + 64;
}

bool IsClearGain(const Rates& from, const Rates& to, const PlanOptions& options) {
  if (options.bytes) return to.expected_fpr < (1 - kLeastGain) * from.expected_fpr;
  return to.cost.bits < (1 - kLeastGain) * from.cost.bits;
}

}  // namespace

absl::StatusOr<std::optional<ReplanProposal>> ProposeReplan(Recipe recipe, const Blob& records,
                                                            std::span<const uint64_t> live,
                                                            const std::stop_token& stop) {
  Replanning next = recipe.replanning;
  if (next.samples.size() >= kMaxLiveSamples) return std::nullopt;
  PLBF_ASSIGN_OR_RETURN(const KeyCounts keys, CountKeys(records, recipe.segments(), stop));
  const auto forecast = [&](Replanning replanning) {
    recipe.replanning = std::move(replanning);
    return ForecastLayout(recipe, keys, stop);
  };
  const auto live_rate = [&](const Layout& layout) {
    return std::min(RateOn(live, Estimate::kPlain, layout.table, layout.rates), 1.0);
  };

  const bool shrinks = std::exchange(next.cautious, false);
  ++next.count;
  PLBF_ASSIGN_OR_RETURN(Layout layout, forecast(next));
  const PlanOptions& options = recipe.options.plan;
  const double target = options.bytes ? layout.rates.expected_fpr : SufficientFpr(options);
  if (next.samples.empty()) next.drift_fpr = 0;  // What it inherited can now be measured.
  if (!shrinks || live_rate(layout) > kRateTolerance * target) {
    PLBF_ASSIGN_OR_RETURN(const Layout as_built, forecast({}));
    next.drift_fpr = std::max({next.drift_fpr, live_rate(as_built), target});
    next.samples.push_back(SplitSample(live, Estimate::kGuarded));
    PLBF_ASSIGN_OR_RETURN(layout, forecast(next));
  }
  if (shrinks) {
    PLBF_ASSIGN_OR_RETURN(const Layout cautious, forecast({.cautious = true}));
    if (!IsClearGain(cautious.rates, layout.rates, options)) return std::nullopt;
  }
  return ReplanProposal{std::move(next), BytesOf(layout)};
}

absl::StatusOr<ReplanProposal> ProposeSamePlan(const Recipe& recipe) {
  Replanning next = recipe.replanning;
  if (++next.count <= kMaxReplansForParents) return ReplanProposal{std::move(next)};
  return absl::OutOfRangeError(fmt::format(
      "a parent that many queries share is a false positive, but this version has had {} re-plans "
      "already; build it again, with a sample of this traffic as its non-keys",
      recipe.replanning.count));
}

void AddLiveParents(std::vector<Record> parents, Replanning& replanning) {
  AddParents(replanning.common_parents, parents);
  replanning.common_parents = std::move(parents);
}

ReplanProposal ProposeCaution(Recipe recipe, uint64_t key_count, double drift_fpr) {
  Replanning next = recipe.replanning;
  next.drift_fpr = std::max(next.drift_fpr, drift_fpr);
  if (!CanReplan(recipe) || next.unlearned()) return {std::move(next)};
  recipe.replanning.cautious = true;
  const absl::StatusOr<Layout> unlearned = ForecastLayout(recipe, {.distinct = key_count}, {});
  next.cautious =
      unlearned.ok() && (!recipe.options.plan.bytes || unlearned->rates.expected_fpr < drift_fpr);
  const uint64_t bytes = next.cautious ? BytesOf(*unlearned) : 0;
  return {std::move(next), bytes};
}

}  // namespace plbf
