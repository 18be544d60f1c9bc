// Filters that are built with the caller's scores.

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/filter/query.h"
#include "core/filter/scratch.h"
#include "core/filter/snapshot.h"
#include "core/plan/segments.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

using ScoreChange = std::function<double(double)>;

KeyList Rescored(const KeyList& keys, const ScoreChange& change) {
  KeyList changed;
  for (size_t i = 0; i < keys.size(); ++i) changed.Add(keys.keys()[i], change(keys.scores()[i]));
  return changed;
}

DataSet Rescored(const DataSet& set, const ScoreChange& change) {
  return {Rescored(set.keys, change), Rescored(set.non_keys, change), Rescored(set.unseen, change)};
}

double AsFloat(double score) { return static_cast<float>(score); }

TEST(Scores, MayBeQueriedAsFloatsOrRoundedToSixDecimals) {
  const DataSet set = ScoredSet(300'000, 50'000, 0);
  const Filter filter = Build(set, {.plan = {.segments = 9973, .regions = 100}});
  for (const ScoreChange& change :
       {ScoreChange(AsFloat), ScoreChange([](double s) { return std::round(s * 1e6) / 1e6; })}) {
    EXPECT_EQ(CountMaybe(filter, Rescored(set.keys, change)), set.keys.size());
  }
}

TEST(Scores, MayDifferByExactlyTheToleranceWithoutRaisingTheRate) {
  const DataSet set = ScoredSet(100'000, 100'000, 200'000);
  const Filter filter = Build(set, {.score_tolerance = 0.03});
  for (const double drift : {-0.03, -0.011, 0.03}) {
    const auto drifted = [&](double score) { return std::clamp(score + drift, 0.0, 1.0); };
    EXPECT_EQ(CountMaybe(filter, Rescored(set.keys, drifted)), set.keys.size());
  }
  EXPECT_LT(CountMaybe(filter, set.unseen), 2300);
}

TEST(Scores, OnBordersAndAtBothEndsAreFoundAndCostNothingExtra) {
  const DataSet set = Rescored(ScoredSet(100'000, 100'000, 200'000),
                               [](double score) { return std::round(score * 20) / 20; });
  const Filter filter = Build(set);
  EXPECT_EQ(CountMaybe(filter, set.keys), set.keys.size());
  EXPECT_EQ(CountMaybe(filter, Rescored(set.keys, AsFloat)), set.keys.size());
  EXPECT_LT(CountMaybe(filter, Rescored(set.unseen, AsFloat)), 2300);
  EXPECT_EQ(SnapshotBytes(filter), SnapshotBytes(Build(set, {.score_tolerance = 0})));
}

TEST(Scores, BothOfAKeysTwoAreKept) {
  DataSet set = ScoredSet(20'000, 20'000, 0);
  set.keys.Append(Rescored(set.keys, [](double score) { return score / 2; }));
  const Filter filter = Build(set);
  EXPECT_EQ(filter.key_count, 20'000);
  EXPECT_EQ(CountMaybe(filter, set.keys), 40'000);
}

TEST(Scores, ThatAreUselessOrUpsideDownNeverCostSpace) {
  Random random(40);
  const std::vector<ScoreChange> models = {[](double /*score*/) { return 0.5; },
                                           [&](double /*score*/) { return random.Fraction(); },
                                           [](double score) { return 1 - score; }};
  for (const size_t size : {30, 300, 3000, 30'000}) {
    const DataSet set = ScoredSet(size, size, 0);
    const uint64_t unlearned = SnapshotBytes(Build({.keys = set.keys}));
    for (const ScoreChange& model : models) {
      EXPECT_LE(SnapshotBytes(Build(Rescored(set, model))), unlearned);
      EXPECT_LE(SnapshotBytes(Build(Rescored(set, model), {.plan = {.regions = 20}})), unlearned);
    }
  }
}

TEST(Scores, ThatSeparatePerfectlyGiveATinyFilter) {
  DataSet set = ScoredSet(50'000, 10'000, 0);
  set.keys = Rescored(set.keys, [](double score) { return 0.6 + 0.4 * score; });
  set.non_keys = Rescored(set.non_keys, [](double score) { return 0.4 * score; });
  const Filter filter = Build(set);
  EXPECT_LT(SnapshotBytes(filter), 100);
  EXPECT_GT(filter.expected_fpr, 1e-4);
}

TEST(Scores, OfNonKeysMayComeAloneOrAsAHistogram) {
  const DataSet set = ScoredSet(20'000, 20'000, 0);
  const std::string expected = SnapshotOf(Build(set));

  BuildOptions options = {.non_key_histogram = std::vector<uint64_t>(kDefaultSegments)};
  for (const double score : set.non_keys.scores()) {
    ++options.non_key_histogram[SegmentOf(score, kDefaultSegments)];
  }
  EXPECT_EQ(SnapshotOf(Build({.keys = set.keys}, options)), expected);

  Upload upload = Must(Upload::Open({}, NewMemoryScratch));
  Must(upload.AddNonKeys({.scores = set.non_keys.scores()}));
  Must(upload.AddKeys(set.keys.batch()));
  EXPECT_EQ(SnapshotOf(Must(BuildFilter(upload)).filter), expected);
}

TEST(Scores, OutOfRangeAreRefusedWithTheirPosition) {
  const KeyList good = ScoredSet(7, 0, 0).keys;
  const Filter filter = Build(ScoredSet(100, 100, 0));
  for (const double score : {std::nan(""), -0.1, 1.0000001}) {
    KeyList bad = good;
    bad.Add("x", score);
    Upload upload = Must(Upload::Open({}, NewMemoryScratch));
    Must(upload.AddKeys(good.batch()));
    EXPECT_TRUE(IsInvalid(upload.AddKeys(bad.batch()), "keys: scores[14]"));
    EXPECT_TRUE(IsInvalid(TryBuild(good, bad).status(), "non_keys: scores[7]"));
    std::vector<uint8_t> answers(bad.size());
    EXPECT_TRUE(IsInvalid(QueryFilter(filter, {}, bad.batch(), answers).status(), "scores[7]"));
  }
}

TEST(Scores, MustComeWithEverythingOrNothing) {
  const DataSet scored = ScoredSet(100, 100, 0);
  const KeyList bare = RandomKeys(100, 41);
  const BuildOptions histogram = {.non_key_histogram = {1, 2}};
  EXPECT_TRUE(IsInvalid(TryBuild(scored.keys, bare).status(), "non_keys: scores are missing"));
  EXPECT_TRUE(IsInvalid(TryBuild(bare, scored.non_keys).status(), "non_keys: scores are given"));
  EXPECT_TRUE(IsInvalid(TryBuild(bare, {}, histogram).status(), "keys: scores are missing"));
  EXPECT_TRUE(IsInvalid(TryBuild(scored.keys, scored.non_keys, histogram).status(), "both given"));
  EXPECT_TRUE(Mentions(Must(TryBuild(scored.keys, {})).warnings.at(0), "scores are unused"));
  std::vector<uint8_t> answers(bare.size());
  EXPECT_TRUE(IsInvalid(QueryFilter(Build(scored), {}, bare.batch(), answers).status(),
                        "scores are missing"));
}

}  // namespace
}  // namespace plbf
