#include <algorithm>
#include <atomic>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "core/changes/change.h"
#include "core/changes/live_filter.h"
#include "core/filter/build_control.h"
#include "core/filter/filter.h"
#include "core/filter/snapshot.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/random.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "tests/support/changed_filter.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

TEST(Changes, AreAnsweredExactlyAndTheLastOneCounts) {
  const DataSet set = RandomSet(5000, 0, 5000);
  ChangedFilter filter(set, {.plan = {.fpr = 0.5}});
  filter.Remove(set.unseen);
  EXPECT_EQ(filter.CountMaybe(set.unseen), 0);
  EXPECT_EQ(filter.CountMaybe(set.keys), 5000);
  filter.Add(set.unseen);
  filter.Remove(set.keys);
  EXPECT_EQ(filter.CountMaybe(set.unseen), 5000);
  EXPECT_EQ(filter.CountMaybe(set.keys), 0);
}

TEST(Changes, AreSeenByReadersWhileTheirTableGrows) {
  LiveFilter filter(Build({}));
  const KeyList keys = RandomKeys(50'000, 80);
  const KeyBatch all = keys.batch();
  std::atomic<size_t> applied = 0;
  const std::jthread reader([&] {
    std::vector<uint8_t> answers(all.keys.size());
    for (size_t count = 0; count < all.keys.size();) {
      count = applied;
      Must(filter.Query({}, {all.keys.first(count)}, std::span(answers).first(count)));
      ASSERT_EQ(std::count(answers.begin(), answers.begin() + count, 1), count);
    }
  });
  for (; applied < all.keys.size(); applied += 10) {
    filter.Apply(Must(MakeChange(ChangeKind::kAdd, {all.keys.subspan(applied, 10)}, {}, {})));
  }
}

TEST(Compaction, GivesWhatABuildOfTheSameKeysWould) {
  for (const DataSet& set : {ScoredSet(200'000, 20'000, 30'000), RandomSet(200'000, 0, 30'000)}) {
    DataSet first = {set.keys.Slice(0, 150'000), set.non_keys};
    first.keys.Append(set.unseen.Slice(0, 10'000));
    ChangedFilter filter(first);
    filter.Add(set.unseen.Slice(5000, 20'000));
    filter.Remove(set.keys.Slice(100'000, 160'000));
    filter.Remove(set.unseen);
    filter.Add(set.keys.Slice(90'000, 200'000));
    filter.Compact();
    EXPECT_TRUE(SnapshotOf(filter.snapshot()) == SnapshotOf(Build(set)));
  }
}

TEST(Compaction, KeepsTheRateAndTheSizeThroughTenfoldGrowth) {
  const DataSet set = TextSet(1'000'000, 100'000, 200'000);
  ChangedFilter filter({set.keys.Slice(0, 100'000), set.non_keys});
  for (size_t first = 100'000; first < 1'000'000; first += 300'000) {
    filter.Add(set.keys.Slice(first, first + 300'000));
    filter.Compact();
  }
  EXPECT_EQ(filter.CountMaybe(set.keys), 1'000'000);
  EXPECT_NEAR(Fraction(filter.CountMaybe(set.unseen), 200'000), 0.01, 0.0015);
  EXPECT_LT(BitsPerKeyOf(filter.snapshot()), 1.1 * BitsPerKeyOf(Build(set)));
}

TEST(Compaction, GrowsAnEmptyFilterOfEveryKindAndEmptiesItAgain) {
  for (const auto make : {RandomSet, ScoredSet, TextSet}) {
    const DataSet set = make(30'000, 30'000, 100'000);
    ChangedFilter filter({.non_keys = set.non_keys});
    filter.Add(set.keys);
    filter.Compact();
    EXPECT_EQ(filter.CountMaybe(set.keys), 30'000);
    EXPECT_NEAR(Fraction(filter.CountMaybe(set.unseen), 100'000), 0.01, 0.002);
    filter.Remove(set.keys);
    filter.Compact();
    EXPECT_EQ(filter.snapshot().key_count, 0);
    EXPECT_EQ(filter.CountMaybe(set.keys), 0);
  }
}

TEST(Compaction, TakesUpTheModelAgainOnceItPays) {
  const DataSet set = TextSet(30'000, 30'000, 0);
  ChangedFilter filter(set);
  const std::string first = SnapshotOf(filter.snapshot());
  filter.Remove(set.keys);
  filter.Compact();
  EXPECT_EQ(filter.snapshot().scoring, Scoring::kNone);
  filter.Add(set.keys);
  filter.Compact();
  EXPECT_TRUE(SnapshotOf(filter.snapshot()) == first);
}

TEST(Compaction, KeepsABudgetAndStatesTheNewRate) {
  const DataSet set = ScoredSet(100'000, 50'000, 100'000);
  ChangedFilter filter({set.keys.Slice(0, 30'000), set.non_keys},
                       {.plan = {.bytes = 15'000}, .model_id = "m", .ignore_case = true});
  const double before = filter.snapshot().expected_fpr;
  filter.Add(set.keys);
  filter.Compact();
  const double after = filter.snapshot().expected_fpr;
  EXPECT_LE(SnapshotBytes(filter.snapshot()), 15'000);
  EXPECT_GT(after, 4 * before);
  EXPECT_NEAR(Fraction(filter.CountMaybe(set.unseen), 100'000), after, 0.15 * after);
}

TEST(Compaction, KeepsABudgetEvenIfTheCapOnRatesMustGiveWay) {
  const KeyList keys = RandomKeys(20'000, 82);
  ChangedFilter filter({}, {.plan = {.bytes = 4000, .max_region_fpr = 0.1}});
  filter.Add(keys);
  filter.Compact();
  EXPECT_LE(SnapshotBytes(filter.snapshot()), 4000);
  EXPECT_NEAR(filter.snapshot().expected_fpr, 0.36, 0.02);
}

TEST(Compaction, KeepsEveryScoreOfAKeyAcrossRunsOfRecords) {
  DataSet set = ScoredSet(0, 20'000, 0);
  Random random(81);
  for (int i = 0; i < 150'000; ++i) set.keys.Add(std::to_string(i % 2 * i), random.Fraction());
  ChangedFilter filter(set);
  KeyList again;
  again.Add("1", 0.0001);
  filter.Add(again);
  filter.Compact();
  EXPECT_EQ(filter.snapshot().key_count, 75'001);
  EXPECT_EQ(filter.CountMaybe(set.keys) + filter.CountMaybe(again), 150'001);
}

TEST(Strays, AreFoundUnderAnyScoreWithinTheRateOrTheBudget) {
  const DataSet set = ScoredSet(60'000, 50'000, 200'000);
  const DataSet built = {set.keys.Slice(0, 50'000), set.non_keys};
  const KeyList strays = set.keys.Slice(50'000, 60'000);
  KeyList rescored;
  for (const std::string& key : strays.keys()) rescored.Add(key, 0.001);

  for (const PlanOptions& plan :
       {PlanOptions(), {.bytes = 30'000}, {.backup = Backup::kBloom}, {.max_region_fpr = 0.05}}) {
    ChangedFilter filter(built, {.plan = plan});
    filter.Apply(ChangedFilter(built).Make(ChangeKind::kAdd, strays));
    filter.Compact();
    const Filter& snapshot = filter.snapshot();
    EXPECT_EQ(snapshot.strays.key_count, 10'000);
    EXPECT_EQ(filter.CountMaybe(set.keys) + filter.CountMaybe(rescored), 70'000);
    EXPECT_LE(SnapshotBytes(snapshot), plan.bytes.value_or(45'000));
    EXPECT_LE(snapshot.expected_fpr, 0.01);
    EXPECT_NEAR(Fraction(filter.CountMaybe(set.unseen), 200'000) / snapshot.expected_fpr, 1, 0.2);
    EXPECT_LE(snapshot.regions.back().backup->fpr() + snapshot.strays.backup->fpr(),
              plan.max_region_fpr < 1 ? plan.max_region_fpr.value() : 2);
  }
}

TEST(Strays, DoNotAriseUnderOneModelIdAndEndWhenTheModelScoresThem) {
  const DataSet scored = ScoredSet(20'000, 20'000, 100);
  ChangedFilter named(scored, {.model_id = "m"});
  named.Apply(ChangedFilter(scored, {.model_id = "m"}).Make(ChangeKind::kAdd, scored.unseen));
  named.Compact();
  EXPECT_EQ(named.snapshot().strays.key_count, 0);

  const DataSet text = TextSet(20'000, 20'000, 100);
  ChangedFilter learned(text);
  learned.Apply(ChangedFilter({}).Make(ChangeKind::kAdd, text.unseen));
  learned.Compact();
  EXPECT_EQ(learned.snapshot().strays.key_count, 100);
  learned.Add(text.unseen);
  learned.Compact();
  EXPECT_EQ(learned.snapshot().strays.key_count, 0);
  EXPECT_EQ(learned.CountMaybe(text.unseen), 100);
}

}  // namespace
}  // namespace plbf
