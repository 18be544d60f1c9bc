#include "core/traffic/replan.h"

#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include <gtest/gtest.h>

#include "core/filter/snapshot.h"
#include "core/plan/segments.h"
#include "tests/support/changed_filter.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

class Replans : public testing::TestWithParam<Scoring> {
 protected:
  static KeyList Traffic(size_t count, double drifted_share, uint64_t seed) {
    return DriftedTraffic(GetParam(), count, drifted_share, seed);
  }

  static std::vector<uint32_t> SegmentsOf(const ChangedFilter& filter, const KeyList& traffic) {
    std::vector<uint32_t> segments;
    for (const double score : filter.Make(ChangeKind::kAdd, traffic).scores) {
      segments.push_back(SegmentOf(score, filter.recipe().segments()));
    }
    return segments;
  }

  // Returns false if there is no proposal.
  static bool ReplanFor(const KeyList& traffic, ChangedFilter& filter) {
    std::vector<uint64_t> counts(filter.recipe().segments());
    for (const uint32_t segment : SegmentsOf(filter, traffic)) ++counts[segment];
    const std::optional<ReplanProposal> proposal =
        Must(ProposeReplan(filter.recipe(), filter.records(), counts, {}));
    if (proposal) filter.Compact(proposal->replanning);
    return proposal.has_value();
  }

  static Replanning CautionAfter(double drift_fpr, const ChangedFilter& filter) {
    return ProposeCaution(filter.recipe(), filter.snapshot().key_count, drift_fpr).replanning;
  }

  // The mean of the regions' rates has far less sampling error than a count of false positives.
  static double RateOf(const ChangedFilter& filter, const KeyList& traffic) {
    const Filter& snapshot = filter.snapshot();
    double sum = 0;
    for (const uint32_t segment : SegmentsOf(filter, traffic)) {
      sum += snapshot.RateOf(snapshot.table.learned() ? snapshot.table.RegionOf(segment) : 0);
    }
    return sum / static_cast<double>(traffic.size());
  }

  uint64_t UnlearnedBytes(const PlanOptions& plan) const {
    // A filter with the caller's scores and a filter without them take the same bytes.
    return SnapshotBytes(Build({set_.keys}, {.plan = plan}));
  }

  const DataSet& set() const { return set_; }

 private:
  const DataSet set_ = (GetParam() == Scoring::kCaller ? ScoredSet : TextSet)(30'000, 30'000, 0);
};

TEST_P(Replans, BringTheRateBackForEveryTargetAndShareOfDrift) {
  const KeyList undrifted = Traffic(200'000, 0, /*seed=*/1);
  for (const double share : {1.0, 0.1}) {
    const KeyList later = Traffic(200'000, share, /*seed=*/2);
    for (const double target : {0.1, 0.01, 0.001, 0.0001}) {
      for (const size_t seen : {1000, 10'000}) {
        SCOPED_TRACE(testing::Message() << share << " drifted, " << seen << " seen, " << target);
        ChangedFilter filter(set(), {.plan = {.fpr = target}});
        EXPECT_GT(RateOf(filter, later), 1.3 * target);
        ASSERT_TRUE(ReplanFor(Traffic(seen, share, /*seed=*/seen), filter));

        EXPECT_LT(RateOf(filter, later), 1.1 * target);
        EXPECT_TRUE(MatchesRate(filter.CountMaybe(later), later.size(), RateOf(filter, later)));
        EXPECT_LT(RateOf(filter, undrifted), 1.1 * target);
        EXPECT_EQ(filter.CountMaybe(set().keys), set().keys.size());
        const auto unlearned = static_cast<double>(UnlearnedBytes({.fpr = target}));
        EXPECT_LE(SnapshotBytes(filter.snapshot()), (share < 1 ? 0.9 : 1) * unlearned);
      }
    }
  }
}

TEST_P(Replans, KeepABudgetAndStateTheLowestRateThatItAllows) {
  const PlanOptions budget = {.bytes = 12'000};
  ChangedFilter filter(set(), {.plan = budget});
  const KeyList later = Traffic(100'000, 0.1, /*seed=*/2);
  const double before = RateOf(filter, later);
  ASSERT_TRUE(ReplanFor(Traffic(10'000, 0.1, /*seed=*/3), filter));

  EXPECT_LE(SnapshotBytes(filter.snapshot()), *budget.bytes);
  const double after = RateOf(filter, later);
  EXPECT_LT(after, before);
  EXPECT_LT(after, Build({set().keys}, {.plan = budget}).expected_fpr);
  EXPECT_NEAR(filter.snapshot().expected_fpr, after, 0.1 * after);

  // An unlearned filter of this size is worse than this drift, and better than a severe one.
  EXPECT_NEAR(filter.recipe().replanning.drift_fpr, before, 0.1 * before);
  EXPECT_FALSE(CautionAfter(before, filter).cautious);
  EXPECT_TRUE(CautionAfter(0.5, filter).cautious);
}

TEST_P(Replans, EndAtAnUnlearnedFilterAfterAFixedNumber) {
  ChangedFilter filter(set());
  for (uint64_t count = 1; count <= kMaxLiveSamples; ++count) {
    EXPECT_TRUE(filter.snapshot().table.learned());
    ASSERT_TRUE(ReplanFor(Traffic(2000, 0.01 * static_cast<double>(count), count), filter));
  }
  EXPECT_FALSE(filter.snapshot().table.learned());
  EXPECT_FALSE(ReplanFor(Traffic(2000, 1, /*seed=*/0), filter));
  EXPECT_FALSE(CautionAfter(0.5, filter).cautious);
}

TEST_P(Replans, ShrinkACautiousFilterOnlyAsFarAsItsTrafficAndEarlierReplansAllow) {
  ChangedFilter filter(set());
  const uint64_t as_built = SnapshotBytes(filter.snapshot());
  filter.Compact(CautionAfter(0.5, filter));
  EXPECT_EQ(SnapshotBytes(filter.snapshot()), UnlearnedBytes({}));
  EXPECT_FALSE(ReplanFor(Traffic(10'000, 1, /*seed=*/1), filter));
  ASSERT_TRUE(ReplanFor(Traffic(10'000, 0, /*seed=*/2), filter));
  EXPECT_LT(SnapshotBytes(filter.snapshot()), 1.15 * static_cast<double>(as_built));

  ASSERT_TRUE(ReplanFor(Traffic(10'000, 0.1, /*seed=*/3), filter));
  const uint64_t needed = SnapshotBytes(filter.snapshot());
  filter.Compact(CautionAfter(0.5, filter));
  ASSERT_TRUE(ReplanFor(Traffic(10'000, 0, /*seed=*/4), filter));
  EXPECT_EQ(SnapshotBytes(filter.snapshot()), needed);
  EXPECT_GT(filter.recipe().replanning.drift_fpr, 0);
}

INSTANTIATE_TEST_SUITE_P(Scorings, Replans, testing::Values(Scoring::kCaller, Scoring::kBuiltIn));

}  // namespace

}  // namespace plbf
