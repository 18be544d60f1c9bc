#include "core/traffic/drift.h"

#include <array>
#include <cstdint>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/random.h"

namespace plbf {
namespace {

// Appends non-keys of which `share` fall in region 1.
void AppendRegions(std::vector<uint16_t>& regions, size_t count, double share, Random& random) {
  for (size_t i = 0; i < count; ++i) regions.push_back(random.Fraction() < share ? 1 : 0);
}

// The noisiest case: every false positive comes from a region without a backup.
constexpr std::array kAllOrNothing = {0.0, 1.0};

TEST(FindDrift, FindsNoneInTrafficAtTheTarget) {
  Random random(1);
  for (const double target : {0.1, 0.01, 0.0001}) {
    for (int trial = 0; trial < 200; ++trial) {
      std::vector<uint16_t> regions;
      AppendRegions(regions, 100 << random.Below(9), target, random);
      EXPECT_EQ(FindDrift(regions, kAllOrNothing, target), 0) << target;
    }
  }
}

TEST(FindDrift, FindsWhereTheTrafficChangedAfterALongGoodStretch) {
  Random random(2);
  for (const double rate : {0.05, 0.5, 1.0}) {
    std::vector<uint16_t> regions;
    AppendRegions(regions, 120'000, 0.01, random);
    AppendRegions(regions, 3000, rate, random);
    EXPECT_NEAR(FindDrift(regions, kAllOrNothing, 0.01), 3000, 200) << rate;
  }
}

TEST(FindDrift, TakesAllOfTrafficThatIsEvenlyOverTheTarget) {
  Random random(3);
  std::vector<uint16_t> regions;
  AppendRegions(regions, 100'000, 0.013, random);
  EXPECT_EQ(FindDrift(regions, kAllOrNothing, 0.01), regions.size());
}

TEST(FindDrift, SeesAStrictTargetMissedBeforeAnyFalsePositiveIsLikely) {
  Random random(4);
  std::vector<uint16_t> regions;
  AppendRegions(regions, 2000, 0.2, random);
  EXPECT_EQ(FindDrift(regions, std::array{1e-6, 1e-4}, 1e-5), regions.size());
}

TEST(FindDrift, IgnoresUnevenTrafficThatMeetsTheTargetAsAWholeUntilItDoesNot) {
  Random random(5);
  std::vector<uint16_t> regions;
  for (int wave = 0; wave < 3; ++wave) {
    AppendRegions(regions, 20'000, 0.005, random);
    AppendRegions(regions, 5000, 0.03, random);
  }
  EXPECT_EQ(FindDrift(regions, kAllOrNothing, 0.01), 0);
  AppendRegions(regions, 2000, 0.5, random);
  EXPECT_NEAR(FindDrift(regions, kAllOrNothing, 0.01), 2000, 100);
}

TEST(FindDrift, IgnoresAShortBurstAndATinySample) {
  std::vector<uint16_t> regions(50, 1);
  EXPECT_EQ(FindDrift(regions, kAllOrNothing, 0.01), 0);
  regions.assign(10'000, 0);
  regions.insert(regions.end(), 30, 1);
  EXPECT_EQ(FindDrift(regions, kAllOrNothing, 0.01), 0);
}

}  // namespace

}  // namespace plbf
