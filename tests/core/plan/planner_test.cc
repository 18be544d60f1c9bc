#include "core/plan/planner.h"

#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "core/plan/options.h"
#include "core/plan/segments.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

constexpr uint64_t kHuge = uint64_t{1} << 63;

TEST(Segments, HoldTheirUpperBorderAndTheFirstHoldsZero) {
  for (const uint32_t segments : {1U, 3U, 200U, 1000U, 999'983U}) {
    EXPECT_EQ(SegmentOf(0, segments), 0);
    for (uint32_t i = 1; i <= segments; ++i) {
      const double border = SegmentBorder(i, segments);
      ASSERT_EQ(SegmentOf(border, segments), i - 1);
      ASSERT_EQ(SegmentOf(std::nextafter(border, 1.0), segments), std::min(i, segments - 1));
    }
  }
}

TEST(Planner, RefusesOptionsOutOfRangeByName) {
  const Histogram histogram = ZipfHistogram(10);
  const auto status = [&](const PlanOptions& options) {
    return PlanFilter(histogram, options).status();
  };
  for (const double fpr :
       {0.0, 1.0, 2.0, -1.0, 1e-10, std::nan(""), std::numeric_limits<double>::infinity()}) {
    EXPECT_TRUE(IsInvalid(status({.fpr = fpr}), "at least 1e-09 and below 1"));
  }
  EXPECT_TRUE(IsInvalid(status({.fpr = 0.1, .bytes = 100}), "fpr and bytes"));
  EXPECT_TRUE(IsInvalid(status({.segments = 0}), "segments is 0"));
  EXPECT_TRUE(IsInvalid(status({.regions = 0}), "regions is 0"));
  EXPECT_TRUE(IsInvalid(status({.regions = 1001}), "from 1 to 1000"));
  EXPECT_TRUE(IsInvalid(status({.max_region_fpr = 0}), "max_region_fpr"));
  EXPECT_TRUE(IsInvalid(status({.bytes = 9, .max_region_fpr = 0.1}), "the minimum size"));
  EXPECT_TRUE(IsInvalid(PlanFilter({}, {}).status(), "histogram is empty"));
  EXPECT_TRUE(IsInvalid(PlanFilter({{1, 2}, {1}}, {}).status(), "histogram.non_keys has 1"));
}

TEST(Planner, RefusesASlowSearchAndNamesTheFastOne) {
  const Histogram histogram = ZipfHistogram(200'000);
  for (const Algorithm slow : {Algorithm::kPlbf, Algorithm::kFast}) {
    EXPECT_TRUE(IsInvalid(PlanFilter(histogram, PaperOptions(slow, 5)).status(), "fast-sharp"));
  }
  EXPECT_EQ(Must(PlanFilter(histogram, PaperOptions(Algorithm::kFastSharp, 5))).regions.size(), 5);
}

TEST(Planner, StopsWhenAsked) {
  const std::stop_source stop;
  stop.request_stop();
  for (const Algorithm slow : {Algorithm::kPlbf, Algorithm::kFast}) {
    EXPECT_TRUE(absl::IsCancelled(
        PlanFilter(ZipfHistogram(1000), PaperOptions(slow, 50), stop.get_token()).status()));
  }
}

TEST(Planner, GivesASoundPlanForAnyCountsAndOptions) {
  constexpr std::array<uint64_t, 8> kCounts = {0, 0, 0, 1, 1, 7, kHuge - 1, kHuge};
  Random random(13);
  for (int trial = 0; trial < 4000; ++trial) {
    SCOPED_TRACE(trial);
    Histogram histogram = RandomHistogram(1 + random.Below(12), 0, trial % 2 == 0 ? 5 : 7, random);
    for (uint64_t& count : histogram.keys) count = kCounts[count];
    for (uint64_t& count : histogram.non_keys) count = kCounts[count];
    PlanOptions options = {.algorithm = static_cast<Algorithm>(random.Below(4)),
                           .order = static_cast<Order>(random.Below(3)),
                           .estimate = static_cast<Estimate>(random.Below(2)),
                           .backup = static_cast<Backup>(random.Below(2))};
    if (random.Below(2) == 0) options.regions = 1 + random.Below(15);
    if (random.Below(2) == 0) options.bytes = random.Next() >> random.Below(64);

    const Plan plan = Must(PlanFilter(histogram, options));
    ASSERT_LE(plan.expected_fpr,
              options.bytes ? std::max(plan.unlearned_fpr, kMinFpr) * 1.000001 : 0.01);
    ASSERT_LE(plan.backup_bits,
              options.bytes ? 8 * static_cast<double>(*options.bytes) : plan.unlearned_bits);
    double covered = 0;
    for (const Region& region : plan.regions) {
      ASSERT_TRUE(region.fpr >= 0 && region.fpr <= 1 && region.backup_bits >= 0);
      ASSERT_EQ(region.fpr == 0, region.key_share == 0);
      for (const ScoreRange& range : region.score_ranges) covered += range.high - range.low;
    }
    ASSERT_NEAR(covered, 1, 1e-12);
  }
}

TEST(Planner, SeesSmallCountsBehindAHugeOne) {
  // Three regions can tell all three segments apart, if the last two do not round away.
  const Histogram histogram = {{1000, 1000, 1000}, {kHuge, 1'000'000, 1}};
  PlanOptions options = PaperOptions(Algorithm::kFastSharp, 3);
  const ShareSums sums(
      SegmentOrdering(histogram.keys, histogram.non_keys, 0, Arrangement::kByScore).shares());
  EXPECT_NEAR(sums.Between(2, 3).non_keys * 0x1p63, 1, 1e-9);
  EXPECT_NEAR(sums.Between(1, 3).non_keys * 0x1p63, 1'000'001, 1e-3);
  const Plan plan = Must(PlanFilter(histogram, options));
  EXPECT_NEAR(plan.backup_bits, 1000 * std::numbers::log2e * std::log2(100), 1e-3);
}

TEST(Planner, LowersTheRegionsToWhatIsOccupied) {
  const PlanOptions options = PaperOptions(Algorithm::kFastSharp, 5);
  EXPECT_EQ(Must(PlanFilter({{0, 9, 0, 0, 0, 0}, {0, 9, 0, 0, 0, 0}}, options)).regions.size(), 1);
  EXPECT_EQ(Must(PlanFilter({{1, 0, 0, 0, 0, 90}, {90, 0, 0, 0, 0, 1}}, options)).regions.size(),
            2);
  // Only one segment has non-keys.
  EXPECT_EQ(Must(PlanFilter({{5, 5, 5, 5, 5, 5}, {90, 0, 0, 0, 0, 0}}, options)).regions.size(), 2);
}

TEST(Planner, AllowsForTheSampleSizeWhenSeparationIsPerfect) {
  const Plan ample = Must(PlanFilter({{0, 100'000}, {100'000, 0}}, {.fpr = 0.001}));
  EXPECT_EQ(ample.backup_bits, 0);
  EXPECT_GT(ample.expected_fpr, 1e-5);

  const Plan scant = Must(PlanFilter({{0, 100'000}, {100, 0}}, {.fpr = 0.001}));
  EXPECT_GT(scant.backup_bits, 0);
  EXPECT_LT(scant.backup_bits, scant.unlearned_bits / 2);
}

TEST(Planner, LearnsFromAModelThatIsUpsideDown) {
  const Histogram upright = ZipfHistogram(100);
  const double bits = Must(PlanFilter(upright, {})).backup_bits;
  EXPECT_NEAR(Must(PlanFilter({upright.non_keys, upright.keys}, {})).backup_bits, bits,
              0.01 * bits);
}

TEST(Planner, CapsEveryRegionsRate) {
  const Plan plan = Must(PlanFilter(ZipfHistogram(100), {.fpr = 0.02, .max_region_fpr = 0.1}));
  EXPECT_GT(plan.regions.size(), 2);
  for (const Region& region : plan.regions) EXPECT_LE(region.fpr, 0.1);
  EXPECT_NEAR(plan.expected_fpr, 0.02, 1e-4);
}

TEST(Planner, ChoosesRegionsAboutAsWellAsAnyFixedNumber) {
  const Histogram histogram = ZipfHistogram(200);
  const double chosen = Must(PlanFilter(histogram, {})).backup_bits;
  for (const uint32_t regions : {2, 5, 10, 20, 50, 100}) {
    EXPECT_LT(chosen, 1.002 * Must(PlanFilter(histogram, {.regions = regions})).backup_bits);
  }
}

TEST(Planner, StopsAtTheLeastRateHoweverLargeTheBudget) {
  for (const Backup backup : {Backup::kRibbon, Backup::kBloom}) {
    const Plan plan = Must(PlanFilter(ZipfHistogram(50), {.bytes = kHuge, .backup = backup}));
    EXPECT_NEAR(plan.expected_fpr, kMinFpr, 0.01 * kMinFpr);
    EXPECT_LT(plan.backup_bits, plan.unlearned_bits);
  }
}

TEST(Planner, WarnsOnlyWhenTheSampleIsTooSmall) {
  Random random(14);
  const Histogram truth = ZipfHistogram(200);
  const auto warnings = [&](uint64_t size, Estimate estimate) {
    const Histogram sample = {truth.keys, DrawSample(truth.non_keys, size, random)};
    return Must(PlanFilter(sample, {.estimate = estimate})).warnings;
  };
  EXPECT_TRUE(Mentions(warnings(10, Estimate::kGuarded).at(0), "more non-keys would shrink"));
  EXPECT_TRUE(Mentions(warnings(100, Estimate::kPlain).at(0), "too few for the plain estimate"));
  EXPECT_TRUE(Mentions(warnings(0, Estimate::kGuarded).at(0), "there are no non-keys"));
  EXPECT_TRUE(warnings(100'000, Estimate::kGuarded).empty());
  EXPECT_TRUE(warnings(100'000, Estimate::kPlain).empty());
}

}  // namespace
}  // namespace plbf
