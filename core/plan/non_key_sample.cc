#include "core/plan/non_key_sample.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/keys/random.h"
#include "core/plan/shares.h"

namespace plbf {
namespace {

// From this many trials on, the binomial distribution is approximated by a normal distribution.
constexpr uint64_t kNormalFrom = 512;

// The guard keeps the target on average. A live sample is often small, and a miss costs another
// re-plan, so each of its counts is raised by this many standard deviations too.
constexpr double kLiveMargin = 0.5;

uint64_t DrawBinomial(uint64_t trials, double share, Random& random) {
  if (trials < kNormalFrom) {
    uint64_t hits = 0;
    for (uint64_t i = 0; i < trials; ++i) hits += random.Fraction() < share ? 1 : 0;
    return hits;
  }
  const double radius = std::sqrt(-2 * std::log(1 - random.Fraction()));
  const double normal = radius * std::cos(2 * std::numbers::pi * random.Fraction());
  const double mean = static_cast<double>(trials) * share;
  const double draw = std::round(mean + normal * std::sqrt(mean * (1 - share)));
  return std::min(trials, static_cast<uint64_t>(std::max(draw, 0.0)));
}

}  // namespace

NonKeySample Thin(std::span<const uint64_t> counts, double share, uint64_t seed) {
  // The seed depends on the counts. With a fixed seed, the same ranks of every sample would go to
  // the same side, which would bias the tails.
  for (const uint64_t count : counts) seed = Mix(seed + kGoldenStep) ^ count;
  Random random(seed);
  NonKeySample sample;
  for (const uint64_t count : counts) {
    sample.for_regions.push_back(DrawBinomial(count, share, random));
    sample.for_rates.push_back(count - sample.for_regions.back());
  }
  return sample;
}

NonKeySample SplitSample(std::span<const uint64_t> counts, Estimate estimate) {
  if (estimate == Estimate::kGuarded) return Thin(counts, kShareForRegions, /*seed=*/0);
  return {{counts.begin(), counts.end()}, {counts.begin(), counts.end()}};
}

std::vector<uint64_t> CombinedSample(const NonKeySample& sample) {
  std::vector<uint64_t> counts = sample.for_regions;
  for (size_t i = 0; i < counts.size(); ++i) counts[i] += sample.for_rates[i];
  return counts;
}

std::vector<double> EstimateNonKeyShares(const RegionTable& table, std::span<const uint64_t> counts,
                                         Estimate estimate) {
  if (!table.learned()) return {1};
  const double guard = estimate == Estimate::kGuarded ? 1 : 0;
  const double total = Total(counts) + guard;
  std::vector<double> shares = table.Gather(counts);
  for (double& share : shares) share = (share + guard) / total;
  return shares;
}

std::vector<double> HighestNonKeyShares(const RegionTable& table, const TrafficKinds& kinds,
                                        Estimate estimate) {
  if (!table.learned()) return {1};
  std::vector<double> highest = EstimateNonKeyShares(table, kinds.front(), estimate);
  for (const std::vector<uint64_t>& live : std::span(kinds).subspan(1)) {
    const std::vector<double> counts = table.Gather(live);
    const double total = Total(live) + 1;
    for (size_t r = 0; r < counts.size(); ++r) {
      const double share = (counts[r] + 1 + kLiveMargin * std::sqrt(counts[r])) / total;
      highest[r] = std::max(highest[r], share);
    }
  }
  return highest;
}

}  // namespace plbf
