#include "core/traffic/drift.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace plbf {
namespace {

// Traffic right at the limit reaches this about once in ten million non-keys for each stake, and
// traffic at the target far less often.
constexpr double kEnoughEvidence = 16;

// Millions of non-keys would show even the sampling error of a good build, so they get more room.
constexpr double kLongRunTolerance = 1.1;

// Fewer non-keys say too little to plan with.
constexpr size_t kLeastDriftLength = 100;
// Real traffic is not independent: similar keys come in bursts. So the evidence must hold over this
// many non-keys, if there are that many.
constexpr size_t kLeastTestedLength = 2000;

// If all non-keys together have nearly the most evidence, the traffic did not change among them.
constexpr double kEvidenceOfChange = 8;

// The best stake is about the rate's excess over the limit, so the stakes span all that can be
// seen.
constexpr double kHighestStake = 0.5;
constexpr double kStakeStep = 3;
constexpr double kLowestStakePerLimit = 0.02;

// Returns, for each stake, the evidence that one non-key in each region gives. There are no stakes
// if no traffic could exceed the limit.
std::vector<std::vector<double>> EvidenceByStake(std::span<const double> rates, double limit) {
  std::vector<std::vector<double>> by_stake;
  if (limit <= 0 || std::ranges::max(rates) <= limit) return by_stake;
  double stake = kHighestStake;
  while (stake > kLowestStakePerLimit * limit) {
    std::vector<double>& terms = by_stake.emplace_back();
    for (const double rate : rates) terms.push_back(std::log1p(stake * (rate / limit - 1)));
    stake /= kStakeStep;
  }
  return by_stake;
}

// Whether any run among these non-keys has enough evidence.
bool HasRunOverLimit(std::span<const uint16_t> regions,
                     const std::vector<std::vector<double>>& by_stake) {
  for (const std::vector<double>& terms : by_stake) {
    double evidence = 0;
    for (const uint16_t region : regions) {
      evidence = std::max(evidence, 0.0) + terms[region];
      if (evidence >= kEnoughEvidence) return true;
    }
  }
  return false;
}

}  // namespace

size_t FindDrift(std::span<const uint16_t> regions, std::span<const double> rates, double target) {
  const double limit = kRateTolerance * target;
  if (regions.size() < kLeastDriftLength) return 0;
  const size_t least_tested = std::min(kLeastTestedLength, regions.size());

  bool over_target = false;
  size_t best_length = 0;
  double best_evidence = 0;
  double evidence_of_all = 0;
  const std::vector<std::vector<double>> by_stake = EvidenceByStake(rates, limit);
  for (const std::vector<double>& terms : by_stake) {
    double evidence = 0;
    for (size_t length = 1; length <= regions.size(); ++length) {
      evidence += terms[regions[regions.size() - length]];
      if (evidence < kEnoughEvidence) continue;
      over_target |= length >= least_tested;
      if (length >= kLeastDriftLength && evidence > best_evidence) {
        best_evidence = evidence;
        best_length = length;
      }
    }
    evidence_of_all = std::max(evidence_of_all, evidence);
  }
  if (!over_target) return 0;
  // Traffic that has been over the target before, and yet meets it as a whole, is only uneven. A
  // sorted file is an example.
  if (evidence_of_all < kEnoughEvidence &&
      HasRunOverLimit(regions.first(regions.size() - best_length), by_stake))
    return 0;
  return best_evidence - evidence_of_all < kEvidenceOfChange ? regions.size() : best_length;
}

bool IsOverTarget(std::span<const double> counts, std::span<const double> rates, double target) {
  return std::ranges::any_of(
      EvidenceByStake(rates, kLongRunTolerance * target), [&](const std::vector<double>& terms) {
        return std::inner_product(terms.begin(), terms.end(), counts.begin(), 0.0) >=
               kEnoughEvidence;
      });
}

}  // namespace plbf
