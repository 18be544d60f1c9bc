#include "core/plan/advice.h"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/plan/region_search.h"
#include "core/plan/segment_ordering.h"

namespace plbf {
namespace {

constexpr double kLargerSample = 10;
constexpr uint32_t kForecastRegions = 8;
// The smallest gain that is worth a warning. Under a budget, one bit per key halves the rate.
constexpr double kNoticeableBitsPerKey = 0.15;
constexpr double kNoticeableOvershoot = 1.2;

// The size in bits per key, with the ideal backup filters that the region search assumes.
double IdealBitsPerKey(const RegionTable& table, std::span<const uint64_t> keys,
                       std::span<const double> non_key_shares, Goal goal) {
  const double total = Total(keys);
  std::vector<Shares> shares;
  for (const double count : table.Gather(keys)) {
    shares.push_back({count / total, non_key_shares[shares.size()]});
  }
  return IdealRates(goal).Solve(shares);
}

// Estimates the bits per key that a larger sample of the same shape would save, at the layout's
// rate.
double SavingFromLargerSample(const PlanInput& input, const Layout& layout, double cap) {
  const std::vector<uint64_t> sample = CombinedSample(input.non_keys);
  const Goal goal = {Goal::Kind::kFpr, layout.rates.expected_fpr, cap};
  const double rating = kLargerSample * (1 - kShareForRegions);
  const auto bits_with_more = [&](const RegionTable& table) {
    std::vector<double> shares = table.Gather(sample);
    for (double& share : shares) share = (rating * share + 1) / (rating * Total(sample) + 1);
    return IdealBitsPerKey(table, input.keys, shares, goal);
  };
  // A tiny sample yields a single region, so a layout with more regions is tried too.
  const SegmentOrdering ordering(input.keys, sample, 1 / kLargerSample,
                                 Arrangement::kByScorePooled);
  const auto borders = FindRegions(ShareSums(ordering.shares()), {&kForecastRegions, 1}, goal,
                                   Algorithm::kFastSharp, {});
  const std::vector<double> shares =
      EstimateNonKeyShares(layout.table, input.non_keys.for_rates, Estimate::kGuarded);
  return IdealBitsPerKey(layout.table, input.keys, shares, goal) -
         std::min(bits_with_more(layout.table), bits_with_more(ordering.Cut(borders->front())));
}

}  // namespace

std::vector<std::string> AdviseOnSample(const PlanInput& input, const PlanOptions& options,
                                        const Layout& layout) {
  const double rating = Total(input.non_keys.for_rates);
  const double choosing = Total(input.non_keys.for_regions);
  if (Total(input.keys) == 0 || input.keys.size() == 1) return {};
  if (rating + choosing == 0) {
    return {"there are no non-keys, so the scores are unused; examples would shrink the filter"};
  }

  if (options.estimate == Estimate::kPlain) {
    // Each region may well hold one non-key more than the sample shows.
    double unseen_fpr = 0;
    for (const BackupPrice& backup : layout.rates.backups) unseen_fpr += backup.fpr / rating;
    if (!layout.table.learned() ||
        unseen_fpr < (kNoticeableOvershoot - 1) * layout.rates.expected_fpr) {
      return {};
    }
    return {fmt::format(
        "{:.0f} non-keys are too few for the plain estimate, and the real rate may be well above "
        "the planned one; use the guarded estimate, or more non-keys",
        rating)};
  }

  const double saving = SavingFromLargerSample(input, layout, options.max_region_fpr);
  if (saving < kNoticeableBitsPerKey) return {};
  return {fmt::format(
      "more non-keys would shrink the filter: {:.0f} times as many could save about {:.1f} bits a "
      "key at this rate",
      kLargerSample, saving)};
}

void AdviseOnSegments(const PlanOptions& options, uint64_t histogram_length,
                      std::vector<std::string>& warnings) {
  if (options.segments && histogram_length > 0 && *options.segments != histogram_length) {
    warnings.push_back(fmt::format("segments is {}, but the histogram's {} segments were used",
                                   *options.segments, histogram_length));
  }
}

}  // namespace plbf
