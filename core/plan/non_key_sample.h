// Splits the non-key sample, so that the planned rate is not too optimistic.
//
// A planner that takes regions and rates from one sample favours regions in which that sample
// happens to have few non-keys, and the real rate is higher than planned. So one part of the
// sample chooses the regions, and another, of size m, sets the rates, with
//
//   H = (count + 1) / (m + 1).
//
// For a binomial count, the mean of true H over this H is at most 1. With f = F G / H, the mean of
// the real rate is therefore at most F. (Caps and integer ribbon widths cause a small deviation,
// which the tests measure.)

#ifndef PLBF_CORE_PLAN_NON_KEY_SAMPLE_H_
#define PLBF_CORE_PLAN_NON_KEY_SAMPLE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/plan/region_table.h"
#include "plbf/plan.h"

namespace plbf {

// Two histograms of non-keys. Under the plain estimate, each holds the entire sample.
struct NonKeySample {
  bool operator==(const NonKeySample&) const = default;

  std::vector<uint64_t> for_regions;
  std::vector<uint64_t> for_rates;
};

// The share of a guarded sample that chooses the regions.
inline constexpr double kShareForRegions = 0.3;

// Sends each non-key to `for_regions` with probability `share`, and otherwise to `for_rates`.
NonKeySample Thin(std::span<const uint64_t> counts, double share, uint64_t seed);

// Deterministic: the same counts give the same split.
NonKeySample SplitSample(std::span<const uint64_t> counts, Estimate estimate);

// Adds the two parts of a guarded sample back together.
std::vector<uint64_t> CombinedSample(const NonKeySample& sample);

// Returns each region's share of the non-keys, H.
std::vector<double> EstimateNonKeyShares(const RegionTable& table, std::span<const uint64_t> counts,
                                         Estimate estimate);

// A histogram for each kind of traffic on which a plan must hold. The first is the build's sample,
// and the others were sampled from live queries.
using TrafficKinds = std::vector<std::vector<uint64_t>>;

// Returns each region's highest share of any kind of traffic. Rates that meet the target with these
// shares meet it on every kind, and on every mix of them.
std::vector<double> HighestNonKeyShares(const RegionTable& table, const TrafficKinds& kinds,
                                        Estimate estimate);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_NON_KEY_SAMPLE_H_
