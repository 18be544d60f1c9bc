#include "core/traffic/recent_non_keys.h"

#include <chrono>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/allowlist.h"
#include "core/plan/shares.h"
#include "tests/support/changed_filter.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

class RecentNonKeysTest : public testing::TestWithParam<Scoring> {
 protected:
  // Returns the number of non-keys that were new.
  size_t Query(const KeyList& keys) {
    const Change change = filter_.Make(ChangeKind::kAdd, keys);
    std::vector<Record> sample(keys.size());
    for (size_t i = 0; i < keys.size(); ++i) sample[i] = {change.hashes[i], change.scores[i]};
    return Must(recent_.Update({filter_.live(), snapshot_id_, filter_.records(),
                                filter_.recipe().segments(), allowlist_},
                               {.records = sample}, now_, {}))
        .size();
  }

  MeasuredRate Measure() const { return recent_.Measure(filter_.snapshot(), 0.01); }

  const DataSet set_ =
      (GetParam() == Scoring::kCaller ? ScoredSet : TextSet)(10'000, 30'000, 10'000);
  ChangedFilter filter_{set_};
  uint64_t snapshot_id_ = 1;
  Allowlist allowlist_;
  RecentNonKeys::Clock::time_point now_;
  RecentNonKeys recent_;
};

TEST_P(RecentNonKeysTest, CountsExactlyTheFalsePositivesWhenHalfOfTheTrafficIsKeys) {
  const KeyList non_keys = DriftedTraffic(GetParam(), 10'000, 0.2, /*seed=*/1);
  KeyList traffic = set_.keys;
  traffic.Append(non_keys);
  EXPECT_EQ(Query(traffic), non_keys.size());
  EXPECT_EQ(Query(traffic), 0);

  // The estimate from answers cannot see into such a region.
  if (GetParam() == Scoring::kCaller) {
    EXPECT_EQ(filter_.live().Describe({}).worst_fpr, 1);
  }
  EXPECT_EQ(Measure().non_keys, non_keys.size());
  EXPECT_EQ(Measure().false_positives, filter_.CountMaybe(non_keys));
  EXPECT_FALSE(Measure().over_target.empty());
}

TEST_P(RecentNonKeysTest, LeavesOutTheKeysOnTheAllowlist) {
  KeyList traffic = DriftedTraffic(GetParam(), 5000, 1, /*seed=*/1);
  allowlist_ = Allowlist::OfKeys(traffic.keys());
  traffic.Append(set_.unseen);
  EXPECT_EQ(Query(traffic), set_.unseen.size());
  EXPECT_TRUE(Measure().over_target.empty());
}

TEST_P(RecentNonKeysTest, MeasuresDriftWithoutTheGoodTrafficBeforeIt) {
  Query(set_.unseen);
  EXPECT_TRUE(Measure().over_target.empty());
  EXPECT_EQ(Measure().false_positives, filter_.CountMaybe(set_.unseen));

  const KeyList drifted = DriftedTraffic(GetParam(), 1000, 1, /*seed=*/2);
  Query(drifted);
  EXPECT_FALSE(Measure().over_target.empty());
  EXPECT_NEAR(Measure().fpr(), Fraction(filter_.CountMaybe(drifted), drifted.size()), 0.02);
}

TEST_P(RecentNonKeysTest, IsNotMisledByRepeatsOfItsFalsePositives) {
  Query(set_.unseen);
  const MeasuredRate before = Measure();
  KeyList false_positives;
  for (size_t i = 0; i < set_.unseen.size(); ++i) {
    const KeyList key = set_.unseen.Slice(i, i + 1);
    if (filter_.CountMaybe(key) > 0) false_positives.Append(key);
  }
  EXPECT_EQ(Query(false_positives), 0);
  EXPECT_EQ(Measure().fpr(), before.fpr());
  EXPECT_TRUE(Measure().over_target.empty());
}

TEST_P(RecentNonKeysTest, FindsAMissThatIsTooSlightForItsCapacityToShow) {
  uint64_t rounds = 0;
  for (; Measure().over_target.empty(); recent_.Trim(1000)) {
    ASSERT_LT(++rounds, 200);
    Query(DriftedTraffic(GetParam(), 1000, 0.01, /*seed=*/rounds));
  }
  EXPECT_GT(Total(Measure().over_target), 5000);
}

TEST_P(RecentNonKeysTest, TakesNoAddedOrJustRemovedKeyForAFalsePositive) {
  const KeyList later_added = DriftedTraffic(GetParam(), 500, 1, /*seed=*/3);
  EXPECT_EQ(Query(later_added), 500);
  const KeyList added = DriftedTraffic(GetParam(), 500, 0.5, /*seed=*/4);
  filter_.Add(added);
  filter_.Add(later_added);
  filter_.Remove(set_.keys.Slice(0, 500));
  EXPECT_EQ(Query(added) + Query(set_.keys), 0);

  filter_.Compact();
  ++snapshot_id_;
  Query({});
  EXPECT_EQ(recent_.size(), 0);
}

TEST_P(RecentNonKeysTest, ForgetsTheOldestNonKeysUnlessTheyAreQueriedAgain) {
  Query(set_.unseen.Slice(0, 300));
  now_ += std::chrono::minutes(30);
  Query(set_.unseen.Slice(200, 400));
  recent_.Trim(350);
  EXPECT_EQ(recent_.size(), 350);
  recent_.Expire(now_ + RecentNonKeys::kMaxAge);
  EXPECT_EQ(recent_.size(), 200);
}

class ScoredRecentNonKeysTest : public RecentNonKeysTest {};

TEST_P(ScoredRecentNonKeysTest, FollowsAChangeOfTheCallersScores) {
  const auto mirrored = [](const KeyList& list) {
    KeyList changed;
    for (size_t i = 0; i < list.size(); ++i) changed.Add(list.keys()[i], 1 - list.scores()[i]);
    return changed;
  };
  EXPECT_EQ(Query(mirrored(set_.keys)), 0);
  Query(set_.unseen);
  Query(mirrored(set_.unseen));
  EXPECT_EQ(recent_.size(), set_.unseen.size());
  EXPECT_NEAR(Measure().fpr(), Fraction(filter_.CountMaybe(mirrored(set_.unseen)), recent_.size()),
              0.01);
}

INSTANTIATE_TEST_SUITE_P(Scorings, ScoredRecentNonKeysTest, testing::Values(Scoring::kCaller));
INSTANTIATE_TEST_SUITE_P(Scorings, RecentNonKeysTest,
                         testing::Values(Scoring::kCaller, Scoring::kBuiltIn));

}  // namespace

}  // namespace plbf
