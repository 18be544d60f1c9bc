#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/plan/planner.h"
#include "core/plan/segment_ordering.h"
#include "core/plan/split_table.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

// The paper's options, with a target of either kind.
PlanOptions RandomOptions(const Histogram& histogram, Random& random) {
  PlanOptions options = PaperOptions(Algorithm::kFast, 1 + random.Below(8));
  if (random.Below(2) == 0) {
    options.fpr = std::pow(1e-3, 0.05 + random.Fraction());
  } else {
    options.bytes = 1 + static_cast<uint64_t>(Total(histogram.keys) * random.Fraction());
  }
  return options;
}

double CostOf(const Histogram& histogram, PlanOptions options, Algorithm algorithm,
              Order order = Order::kScore) {
  options.algorithm = algorithm;
  options.order = order;
  const Plan plan = Must(PlanFilter(histogram, options));
  return options.bytes ? std::max(plan.expected_fpr, 1e-9) : plan.backup_bits;
}

Histogram SortedByRatio(const Histogram& histogram) {
  std::vector<Shares> segments;
  segments.reserve(histogram.keys.size());
  for (size_t i = 0; i < histogram.keys.size(); ++i) {
    segments.push_back(
        {static_cast<double>(histogram.keys[i]), static_cast<double>(histogram.non_keys[i])});
  }
  std::stable_sort(segments.begin(), segments.end(),
                   [](Shares a, Shares b) { return a.ratio() < b.ratio(); });
  Histogram sorted;
  for (const Shares& segment : segments) {
    sorted.keys.push_back(static_cast<uint64_t>(segment.keys));
    sorted.non_keys.push_back(static_cast<uint64_t>(segment.non_keys));
  }
  return sorted;
}

TEST(Algorithms, FastGivesThePlanOfPlbfOnAnyHistogram) {
  Random random(7);
  for (int trial = 0; trial < 1000; ++trial) {
    const Histogram histogram =
        RandomHistogram(1 + random.Below(40), 0, trial % 2 == 0 ? 3 : 1000, random);
    PlanOptions options = RandomOptions(histogram, random);
    const Plan fast = Must(PlanFilter(histogram, options));
    options.algorithm = Algorithm::kPlbf;
    ASSERT_EQ(Must(PlanFilter(histogram, options)).regions, fast.regions) << "trial " << trial;
  }
}

TEST(Algorithms, AllFourAgreeWhereTheRatioNeverFalls) {
  Random random(8);
  for (int trial = 0; trial < 1000; ++trial) {
    const Histogram histogram = SortedByRatio(
        RandomHistogram(1 + random.Below(50), trial % 2, trial % 2 == 0 ? 30 : 100'000, random));
    const PlanOptions options = RandomOptions(histogram, random);
    const double exact = CostOf(histogram, options, Algorithm::kPlbf);
    for (const Algorithm other :
         {Algorithm::kFast, Algorithm::kFastPlusPlus, Algorithm::kFastSharp}) {
      ASSERT_NEAR(CostOf(histogram, options, other), exact, 1e-8 * exact) << "trial " << trial;
    }
  }
}

// The most that any assignment of segments to regions saves, in bits per key.
double BruteForceDivergence(std::span<const Shares> segments, size_t regions) {
  double best = 0;
  for (uint64_t code = 0; code < static_cast<uint64_t>(std::pow(regions, segments.size()));
       ++code) {
    std::vector<Shares> sums(regions);
    uint64_t rest = code;
    for (const Shares& segment : segments) {
      sums[rest % regions] += segment;
      rest /= regions;
    }
    double divergence = 0;
    for (const Shares& sum : sums) {
      if (sum.keys > 0) divergence += sum.keys * std::log2(sum.ratio());
    }
    best = std::max(best, divergence);
  }
  return best;
}

TEST(Algorithms, RatioOrderEqualsBruteForceWhenNoRateIsCapped) {
  constexpr double kFpr = 1e-6;  // Far too low for any rate to reach 1.
  Random random(9);
  for (int trial = 0; trial < 500; ++trial) {
    const Histogram histogram = RandomHistogram(2 + random.Below(6), 1, 200, random);
    PlanOptions options = PaperOptions(Algorithm::kFastSharp, 2 + random.Below(3));
    options.fpr = kFpr;
    const SegmentOrdering ordering(histogram.keys, histogram.non_keys, 0, Arrangement::kByScore);
    const double least =
        Total(histogram.keys) * std::numbers::log2e *
        (-std::log2(kFpr) - BruteForceDivergence(ordering.shares(), *options.regions));
    ASSERT_NEAR(CostOf(histogram, options, Algorithm::kFastSharp, Order::kRatio), least,
                1e-8 * least);
  }
}

TEST(Algorithms, PlainAutoOrderIsNeverWorseThanEitherOrder) {
  Random random(10);
  for (int trial = 0; trial < 1500; ++trial) {
    const Histogram histogram = RandomHistogram(1 + random.Below(30), trial % 2, 500, random);
    PlanOptions options = RandomOptions(histogram, random);
    if (trial % 3 == 0) options.backup = Backup::kRibbon;
    if (trial % 5 == 0) options.regions.reset();
    const double chosen = CostOf(histogram, options, Algorithm::kFastSharp, Order::kAuto);
    for (const Order order : {Order::kScore, Order::kRatio}) {
      ASSERT_LE(chosen, CostOf(histogram, options, Algorithm::kFastSharp, order) * (1 + 1e-9))
          << "trial " << trial;
    }
  }
}

TEST(Algorithms, RatioOrderUndoesAnyShuffle) {
  Random random(11);
  Histogram histogram = ZipfHistogram(300);
  const PlanOptions options = PaperOptions(Algorithm::kFast, 5);
  const double unshuffled = CostOf(histogram, options, Algorithm::kFast);
  SwapNeighbours(histogram, 1'000'000, random);
  EXPECT_GT(CostOf(histogram, options, Algorithm::kFast), 1.2 * unshuffled);
  EXPECT_NEAR(CostOf(histogram, options, Algorithm::kFastSharp, Order::kRatio), unshuffled, 1e-3);
}

// The paper's delta_max: how far the matrix is from monotone along the search's own path.
double DeltaMax(const ShareSums& sums) {
  const size_t n = sums.size();
  const auto violation = [&](size_t p, size_t later) {
    double most = 0;
    for (size_t i = 0; i < p && later < n; ++i) {
      for (size_t j = i; j < p; ++j) {
        most = std::max(most, sums.Divergence(i, later) + sums.Divergence(j, p) -
                                  sums.Divergence(i, p) - sums.Divergence(j, later));
      }
    }
    return most;
  };
  std::vector<double> delta(n + 1);
  for (size_t s = n / 2; s > 0; s /= 2) {
    for (size_t p = s; p < n; p += 2 * s) {
      delta[p] = std::max(delta[p - s] + violation(p - s, p), delta[p + s] + violation(p, p + s));
    }
  }
  return *std::max_element(delta.begin(), delta.end());
}

double TableValue(const SplitTable& table, const ShareSums& sums, uint32_t p, uint32_t q) {
  std::vector<uint32_t> borders(q + 1, p);
  if (!table.Trace(borders)) return kImpossible;
  double value = 0;
  for (uint32_t r = 0; r < q; ++r) value += sums.Divergence(borders[r], borders[r + 1]);
  return value;
}

TEST(Algorithms, FastPlusPlusStaysWithinThePapersBoundOnRoughHistograms) {
  constexpr uint32_t kSegments = 64;
  constexpr uint32_t kRegions = 6;
  Random random(12);
  int inexact = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Histogram histogram = ZipfHistogram(kSegments);
    SwapNeighbours(histogram, uint64_t{1} << (trial % 16), random);
    const ShareSums sums(
        SegmentOrdering(histogram.keys, histogram.non_keys, 0, Arrangement::kByScore).shares());
    const auto fill = [&](Algorithm algorithm) {
      return Must(SplitTable::Fill(sums, kSegments - 1, kRegions, algorithm, {}));
    };
    const SplitTable exact = fill(Algorithm::kFast);
    const SplitTable quick = fill(Algorithm::kFastPlusPlus);
    const double delta_max = DeltaMax(sums);
    for (uint32_t q = 1; q <= kRegions; ++q) {
      for (uint32_t p = q; p < kSegments; ++p) {
        const double loss = TableValue(exact, sums, p, q) - TableValue(quick, sums, p, q);
        ASSERT_GE(loss, -1e-12);
        ASSERT_LE(loss, q * delta_max + 1e-12) << "trial " << trial;
        inexact += loss > 1e-9 ? 1 : 0;
      }
    }
  }
  EXPECT_GT(inexact, 0) << "the histograms were not rough enough to test the bound";
}

}  // namespace
}  // namespace plbf
