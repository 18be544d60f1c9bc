#include "core/filter/filter_builder.h"

#include <algorithm>
#include <string>
#include <vector>

#include "core/filter/snapshot.h"
#include "core/plan/options.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

// The rate of one filter varies with its sample too, so this allows more than MatchesRate().
void ExpectSound(const Filter& filter, const DataSet& set, double fpr) {
  EXPECT_EQ(CountMaybe(filter, set.keys), set.keys.size());
  EXPECT_LE(filter.expected_fpr, fpr);
  EXPECT_NEAR(Fraction(CountMaybe(filter, set.unseen), set.unseen.size()), fpr, 0.25 * fpr);
}

// The bits per key that TextSet() takes at 0.01 with its true likelihood ratios and ideal backups.
constexpr double kLeastTextBits = 3.05;

class EachBackup : public testing::TestWithParam<Backup> {
 protected:
  static BuildOptions Options() { return {.plan = {.backup = GetParam()}}; }
  static double UnlearnedBits() { return GetParam() == Backup::kBloom ? 9.6 : 6.75; }
};

TEST_P(EachBackup, BuildsFromTheCallersScores) {
  const DataSet set = ScoredSet(100'000, 50'000, 100'000);
  const Filter filter = Build(set, Options());
  ExpectSound(filter, set, 0.01);
  EXPECT_EQ(filter.scoring, Scoring::kCaller);
  EXPECT_LT(BitsPerKeyOf(filter), 0.3 * UnlearnedBits());
}

TEST_P(EachBackup, BuildsFromExamples) {
  const DataSet set = TextSet(50'000, 100'000, 100'000);
  const Filter filter = Build(set, Options());
  ExpectSound(filter, set, 0.01);
  EXPECT_EQ(filter.scoring, Scoring::kBuiltIn);
  EXPECT_LT(BitsPerKeyOf(filter), 1.12 * kLeastTextBits * UnlearnedBits() / std::log2(100));
}

TEST_P(EachBackup, BuildsFromKeysAlone) {
  const DataSet set = RandomSet(100'000, 0, 100'000);
  const Filter filter = Build(set, Options());
  ExpectSound(filter, set, 0.01);
  EXPECT_EQ(filter.scoring, Scoring::kNone);
  EXPECT_NEAR(BitsPerKeyOf(filter), UnlearnedBits(), 0.03);
}

TEST_P(EachBackup, BuildsFromNoKeyOrAFewInEveryWay) {
  for (const auto make : {RandomSet, ScoredSet, TextSet}) {
    for (const size_t keys : {0, 1, 2, 3}) {
      for (const double fpr : {0.99, 0.01}) {
        const DataSet set = make(keys, 100, 1000);
        const Filter filter = Build(set, {.plan = {.fpr = fpr, .backup = GetParam()}});
        EXPECT_EQ(filter.key_count, keys);
        EXPECT_EQ(CountMaybe(filter, set.keys), keys);
        EXPECT_TRUE(keys > 0 || CountMaybe(filter, set.unseen) == 0);
      }
    }
  }
}

TEST_P(EachBackup, NeverPassesABudgetAndUsesNearlyAllOfALargeOne) {
  for (const DataSet& set :
       {ScoredSet(60'000, 20'000, 0), TextSet(20'000, 5000, 0), RandomSet(30'000, 0, 0)}) {
    for (uint64_t bytes = 54; bytes < 50'000; bytes += bytes / 2 + 1) {
      const Filter filter = Build(set, {.plan = {.bytes = bytes, .backup = GetParam()}});
      ASSERT_LE(SnapshotBytes(filter), bytes);
      ASSERT_TRUE(bytes < 10'000 || SnapshotBytes(filter) >= bytes * 98 / 100) << bytes;
      ASSERT_EQ(CountMaybe(filter, set.keys), set.keys.size());
    }
  }
}

TEST_P(EachBackup, NeverPassesABudgetThatItsPriceOnlyJustMeets) {
  for (uint64_t seed = 0; seed < 400; ++seed) {
    const BuildOptions options = {.plan = {.bytes = 300 + seed, .backup = GetParam()}};
    const Filter filter = Must(TryBuild(RandomKeys(500, seed), {}, options)).filter;
    ASSERT_LE(SnapshotBytes(filter), *options.plan.bytes);
  }
}

INSTANTIATE_TEST_SUITE_P(Kinds, EachBackup, testing::Values(Backup::kRibbon, Backup::kBloom));

TEST(FilterBuilder, RefusesATinyBudgetAndStopsAtTheFloorWithAHugeOne) {
  const DataSet set = ScoredSet(1000, 1000, 0);
  const auto status = [&](const PlanOptions& plan) {
    return TryBuild(set.keys, set.non_keys, {.plan = plan}).status();
  };
  EXPECT_TRUE(IsInvalid(status({.bytes = 10}), "the minimum size is 54 bytes"));
  EXPECT_TRUE(IsInvalid(status({.bytes = 100, .max_region_fpr = 0.01}), "the minimum size"));
  const Filter filter = Build(set, {.plan = {.bytes = uint64_t{1} << 60}});
  EXPECT_NEAR(filter.expected_fpr, kMinFpr, 0.1 * kMinFpr);
  EXPECT_LT(SnapshotBytes(filter), 5000);
}

TEST(FilterBuilder, IgnoresRepeatsAndKeysAmongTheNonKeys) {
  for (const DataSet& clean : {ScoredSet(20'000, 10'000, 0), TextSet(20'000, 10'000, 0)}) {
    DataSet log;
    for (int i = 0; i < 3; ++i) log.keys.Append(clean.keys);
    log.non_keys.Append(clean.keys);
    for (int i = 0; i < 5; ++i) log.non_keys.Append(clean.non_keys);
    const Filter filter = Build(log);
    EXPECT_EQ(filter.key_count, 20'000);
    EXPECT_TRUE(filter.table.learned());
    EXPECT_EQ(SnapshotOf(filter), SnapshotOf(Build(clean)));
  }
}

TEST(FilterBuilder, CountsOneKeySentAMillionTimesOnce) {
  DataSet once;
  once.keys.Add("again");
  DataSet often;
  for (int i = 0; i < 1'000'000; ++i) often.keys.Add("again");
  EXPECT_EQ(SnapshotOf(Build(often)), SnapshotOf(Build(once)));
}

TEST(FilterBuilder, FindsKeysOfAnyBytes) {
  DataSet set = TextSet(20'000, 20'000, 0);
  for (const std::string& key :
       {std::string(), std::string("a\0b", 3), std::string("\n"), std::string(" "),
        std::string("\xff\xfe\x80"), std::string(kMaxKeyBytes, 'x')}) {
    set.keys.Add(key);
  }
  const Filter filter = Build(set);
  EXPECT_EQ(filter.scoring, Scoring::kBuiltIn);
  EXPECT_EQ(CountMaybe(filter, set.keys), set.keys.size());
}

TEST(FilterBuilder, DropsAModelThatDoesNotPay) {
  const DataSet set = RandomSet(30'000, 30'000, 0);
  const BuiltFilter built = Must(TryBuild(set.keys, set.non_keys));
  EXPECT_EQ(SnapshotOf(built.filter), SnapshotOf(Build({.keys = set.keys})));
  EXPECT_TRUE(Mentions(built.warnings.at(0), "no model saves more space"));
}

TEST(FilterBuilder, KeepsTheRateWithTenNonKeysAndAsksForMore) {
  for (const DataSet& set : {ScoredSet(20'000, 10, 200'000), TextSet(20'000, 10, 200'000)}) {
    const BuiltFilter built = Must(TryBuild(set.keys, set.non_keys));
    EXPECT_LT(CountMaybe(built.filter, set.unseen), 2200);
    EXPECT_TRUE(Mentions(built.warnings.at(0), "would shrink the filter"));
  }
}

TEST(FilterBuilder, LearnsFromASampleOfALargeUpload) {
  const DataSet set = TextSet(1'000'000, 50'000, 200'000);
  const Filter filter = Build(set);
  ExpectSound(filter, set, 0.01);
  EXPECT_LT(BitsPerKeyOf(filter), 1.12 * kLeastTextBits);
}

TEST(FilterBuilder, GivesTheSameFilterOnAnyNumberOfCores) {
  const DataSet set = ScoredSet(900'000, 20'000, 0);
  const auto build = [&](size_t cores) {
    return Must(TryBuild(set.keys, set.non_keys, {.plan = {.fpr = 1e-4, .regions = 2}},
                         {.cores = cores}))
        .filter;
  };
  const Filter filter = build(5);
  EXPECT_EQ(CountMaybe(filter, set.keys), set.keys.size());
  EXPECT_TRUE(SnapshotOf(build(1)) == SnapshotOf(filter));
}

TEST(FilterBuilder, ReportsItsPhasesInOrderAndCanStopAtAnyReport) {
  const DataSet set = TextSet(3000, 3000, 0);
  std::vector<std::pair<BuildPhase, double>> reports;
  BuildControl control = {
      .on_progress = [&](BuildPhase phase, double done) { reports.emplace_back(phase, done); }};
  Must(TryBuild(set.keys, set.non_keys, {}, control));
  EXPECT_TRUE(std::is_sorted(reports.begin(), reports.end()));
  EXPECT_EQ(reports.front().first, BuildPhase::kTrain);
  EXPECT_EQ(reports.back().first, BuildPhase::kFill);

  for (size_t stop_at = 0; stop_at < reports.size(); ++stop_at) {
    const std::stop_source stop;
    size_t seen = 0;
    control.stop = stop.get_token();
    control.on_progress = [&](BuildPhase /*phase*/, double /*done*/) {
      if (seen++ == stop_at) stop.request_stop();
    };
    EXPECT_TRUE(absl::IsCancelled(TryBuild(set.keys, set.non_keys, {}, control).status()));
  }
}

}  // namespace
}  // namespace plbf
