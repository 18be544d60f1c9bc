#include <algorithm>
#include <cmath>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/random.h"
#include "core/plan/ideal_rates.h"
#include "core/plan/options.h"
#include "core/plan/real_rates.h"

namespace plbf {
namespace {

// The paper's O(k^2) way: cap every rate that is too high, and solve again until none is.
std::vector<double> PlainRates(const std::vector<Shares>& regions, Goal goal) {
  std::vector<double> rates(regions.size());
  std::vector<bool> capped(regions.size());
  for (size_t r = 0; r < regions.size(); ++r) capped[r] = std::isinf(regions[r].ratio());
  for (bool again = true; again;) {
    Shares at_cap;
    double keys = 0;
    double divergence = 0;
    for (size_t r = 0; r < regions.size(); ++r) {
      if (capped[r]) {
        at_cap += regions[r];
      } else if (regions[r].keys > 0) {
        keys += regions[r].keys;
        divergence += regions[r].keys * std::log2(regions[r].ratio());
      }
    }
    const double scale =
        goal.kind == Goal::Kind::kFpr
            ? (goal.value - goal.cap * at_cap.non_keys) / keys
            : std::exp2(-(goal.value + at_cap.keys * std::log2(goal.cap) + divergence) / keys);
    again = false;
    for (size_t r = 0; r < regions.size(); ++r) {
      if (regions[r].keys == 0) continue;
      rates[r] = capped[r] ? goal.cap : scale * regions[r].ratio();
      if (rates[r] > goal.cap) capped[r] = again = true;
    }
  }
  return rates;
}

// Shares over many orders of magnitude, some of them zero.
std::vector<Shares> RandomRegions(Random& random) {
  const auto draw = [&] { return random.Below(8) == 0 ? 0 : std::exp(-12 * random.Fraction()); };
  std::vector<Shares> regions = {{0.1, 0.1}};
  for (uint64_t i = random.Below(20); i > 0; --i) regions.push_back({draw(), draw()});
  Shares total;
  for (const Shares& region : regions) total += region;
  for (Shares& region : regions) {
    region = {region.keys / total.keys, region.non_keys / total.non_keys};
  }
  return regions;
}

std::vector<RegionLoad> LoadsOf(const std::vector<Shares>& regions, double keys) {
  std::vector<RegionLoad> loads(regions.size());
  std::transform(regions.begin(), regions.end(), loads.begin(), [&](Shares region) {
    return RegionLoad{std::ceil(region.keys * keys), region.non_keys};
  });
  return loads;
}

TEST(IdealRates, EqualThePlainSolversForBothGoalsAndAnyCap) {
  Random random(3);
  for (int trial = 0; trial < 20'000; ++trial) {
    const std::vector<Shares> regions = RandomRegions(random);
    const double cap = trial % 3 == 0 ? random.Fraction() : 1;
    const Goal goal =
        trial % 2 == 0 ? Goal{Goal::Kind::kFpr, std::exp(-10 * random.Fraction()), cap}
                       : Goal{Goal::Kind::kBitsPerKey, 8 * random.Fraction() - std::log2(cap), cap};
    IdealRates fast(goal);
    const double cost = fast.Solve(regions);
    const std::vector<double> plain = PlainRates(regions, goal);
    double bits = 0;
    double fpr = 0;
    for (size_t r = 0; r < regions.size(); ++r) {
      ASSERT_NEAR(fast.RateOf(regions[r]), plain[r], 1e-8 * plain[r]) << "trial " << trial;
      if (regions[r].keys > 0) bits -= regions[r].keys * std::log2(plain[r]);
      fpr += regions[r].non_keys * plain[r];
    }
    ASSERT_NEAR(cost, goal.kind == Goal::Kind::kFpr ? bits : fpr, 1e-8) << "trial " << trial;
  }
}

TEST(RealRates, MeetTheTargetAndTheCapWithBothBackups) {
  Random random(4);
  for (int trial = 0; trial < 4000; ++trial) {
    const PlanOptions options = {.fpr = std::pow(kMinFpr, random.Fraction()),
                                 .backup = trial % 2 == 0 ? Backup::kRibbon : Backup::kBloom,
                                 .max_region_fpr = trial % 3 == 0 ? random.Fraction() : 1};
    const Rates rates =
        SetRates(LoadsOf(RandomRegions(random), 1e6), options, BloomPricing::kAsBuilt, 0);
    ASSERT_LE(rates.expected_fpr, *options.fpr) << "trial " << trial;
    for (const BackupPrice& backup : rates.backups) ASSERT_LE(backup.fpr, options.max_region_fpr);
  }
}

TEST(RealRates, RibbonsStayWithinATenthOfABitOfTheBound) {
  Random random(5);
  for (int trial = 0; trial < 2000; ++trial) {
    const std::vector<Shares> regions = RandomRegions(random);
    const double fpr = std::pow(1e-4, random.Fraction());
    const double bound = IdealRates({Goal::Kind::kFpr, fpr}).Solve(regions);
    const Rates rates = SetRates(LoadsOf(regions, 1e9), {.fpr = fpr}, BloomPricing::kAsBuilt, 0);
    ASSERT_GE(rates.backup_bits / 1e9, bound);
    ASSERT_LE(rates.backup_bits / 1e9, 1.002 * bound + 0.12) << "trial " << trial;
  }
}

TEST(RealRates, UseNearlyAllOfABudgetAndNeverMore) {
  Random random(6);
  for (int trial = 0; trial < 500; ++trial) {
    const PlanOptions options = {.bytes = 10'000 + random.Below(100'000),
                                 .backup = trial % 2 == 0 ? Backup::kRibbon : Backup::kBloom};
    const Rates rates =
        SetRates(LoadsOf(RandomRegions(random), 1e6), options, BloomPricing::kAsBuilt, 800);
    const double used = rates.cost.bits / 8 / static_cast<double>(*options.bytes);
    ASSERT_LE(used, 1);
    ASSERT_TRUE(used > 0.98 || rates.expected_fpr <= kMinFpr) << used << " in trial " << trial;
  }
}

}  // namespace
}  // namespace plbf
