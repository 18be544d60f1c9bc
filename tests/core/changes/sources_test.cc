#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "core/changes/export_file.h"
#include "core/filter/snapshot.h"
#include "core/keys/listing.h"
#include "tests/support/changed_filter.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

using SourceNames = std::vector<std::string>;
using SourceChanges = std::vector<SourceChange>;

Explanation ExplainKey(ChangedFilter& filter, const KeyList& key) {
  Reasons reasons = {.explain = true};
  const bool yes = filter.Confirm(key, reasons).front() != 0;
  Reasons none;
  EXPECT_EQ(filter.Confirm(key, none).front() != 0, yes);
  EXPECT_EQ(reasons.explanations.front().sources.empty(), !yes);
  return reasons.explanations.front();
}

void AddUntil(ChangedFilter& filter, const KeyList& keys, Micros now, Micros expire_time,
              const std::string& note = "") {
  Change change = filter.Make(ChangeKind::kAdd, keys);
  change.add_time = now;
  change.expire_time = expire_time;
  change.note = note;
  filter.Apply(change);
}

void RemoveFrom(ChangedFilter& filter, const KeyList& keys, const std::string& source) {
  Change change = filter.Make(ChangeKind::kRemove, keys);
  change.source = source;
  filter.Apply(change);
}

// The parameter says whether each step is compacted before it is checked.
class Listings : public testing::TestWithParam<bool> {
 protected:
  Explanation Explain(size_t key) {
    if (GetParam()) filter.Compact();
    return ExplainKey(filter, keys.Slice(key, key + 1));
  }

  const KeyList keys = RandomKeys(1000, /*seed=*/1);
  ChangedFilter filter{{}, {.plan = {.fpr = 0.3}}};
};

TEST_P(Listings, FollowBuildsAddsAndRemovals) {
  Must(filter.Rebuild({{"a", keys.Slice(0, 600)}, {"b", keys.Slice(400, 900)}}));
  filter.Add(keys.Slice(500, 950));
  EXPECT_EQ(Explain(0).sources, SourceNames{"a"});
  EXPECT_EQ(Explain(500).sources, (SourceNames{"a", "b", "added"}));
  EXPECT_EQ(Explain(949).sources, SourceNames{"added"});
  EXPECT_EQ(Explain(950).sources, SourceNames{});

  RemoveFrom(filter, keys, "added");
  RemoveFrom(filter, keys.Slice(0, 501), "a");
  EXPECT_EQ(Explain(0).sources, SourceNames{});
  EXPECT_EQ(Explain(500).sources, SourceNames{"b"});
  EXPECT_EQ(Explain(501).sources, (SourceNames{"a", "b"}));
  EXPECT_EQ(Explain(949).sources, SourceNames{});
  EXPECT_EQ(filter.CountMaybe(keys.Slice(400, 900)), 500);
}

TEST_P(Listings, ExpireAtTheLatestTimeThatAnAddGave) {
  AddUntil(filter, keys.Slice(0, 3), 1, 100, "first");
  EXPECT_EQ(Explain(0).expire_time, TimeOfMicros(100));
  AddUntil(filter, keys.Slice(0, 1), 2, 50, "shorter");
  AddUntil(filter, keys.Slice(1, 2), 2, 200);
  AddUntil(filter, keys.Slice(2, 3), 2, kNoExpiry);
  AddUntil(filter, keys.Slice(2, 3), 3, 10);

  filter.set_time(99);
  EXPECT_EQ(Explain(0).note, "shorter");
  filter.set_time(100);
  EXPECT_EQ(Explain(0), Explanation());
  EXPECT_EQ(Explain(1).note, "first");
  EXPECT_EQ(Explain(1).expire_time, TimeOfMicros(200));

  filter.set_time(300);
  AddUntil(filter, keys.Slice(1, 2), 300, 400);
  EXPECT_EQ(Explain(1).note, "") << "the note of an expired add";
  EXPECT_EQ(Explain(2).sources, SourceNames{"added"});
  EXPECT_EQ(Explain(2).expire_time, std::nullopt);
}

TEST_P(Listings, KeepAFeedsEntryWhenItsAddExpires) {
  Must(filter.Rebuild({{"a", keys.Slice(0, 10)}}));
  AddUntil(filter, keys, 1, 100);
  EXPECT_EQ(Explain(0).sources, (SourceNames{"a", "added"}));
  filter.set_time(100);
  EXPECT_EQ(Explain(0).sources, SourceNames{"a"});
  filter.Compact();
  EXPECT_EQ(filter.snapshot().key_count, 10);
  EXPECT_EQ(filter.live().sources().first_expiry, kNoExpiry);
}

TEST_P(Listings, ShowABuildWhatItGainsLosesAndBringsBack) {
  Must(filter.Rebuild({{"a", keys.Slice(0, 100)}, {"b", keys.Slice(50, 300)}}));
  filter.Add(keys.Slice(900, 907));
  filter.Remove(keys.Slice(8, 13));
  RemoveFrom(filter, keys.Slice(60, 62), "a");  // These never left the filter.
  Explain(0);

  BuildReport report = Must(filter.Rebuild({{"a", keys.Slice(10, 120)}}));
  EXPECT_EQ(report.source_changes, (SourceChanges{{"a", 20 + 3 + 2, 8}}));
  EXPECT_EQ(report.restored_keys, 3);
  EXPECT_EQ(filter.snapshot().key_count, 290 + 7);

  report = Must(filter.Rebuild({{"c", keys.Slice(0, 10)}}, {}, {.drop_sources = {"a", "added"}}));
  EXPECT_EQ(report.source_changes, (SourceChanges{{"c", 10, 0}, {"a", 0, 110}, {"added", 0, 7}}));
  EXPECT_EQ(report.restored_keys, 0) << "a removal is reported once";
  EXPECT_EQ(Explain(60).sources, SourceNames{"b"});
  EXPECT_EQ(Explain(20).sources, SourceNames{});
}

INSTANTIATE_TEST_SUITE_P(PendingOrCompacted, Listings, testing::Bool());

TEST(ManySources, AreKeptApartUpToTheLimit) {
  const KeyList keys = RandomKeys(kMaxSources + 2, /*seed=*/1);
  std::map<std::string, KeyList> sources;
  for (size_t i = 0; i < kMaxSources; ++i) sources[fmt::format("s{:02}", i)] = keys.Slice(i, i + 2);
  ChangedFilter filter({});
  EXPECT_TRUE(FailsWith(filter.Rebuild(sources).status(), absl::StatusCode::kFailedPrecondition,
                        "the limit is 64 sources"));
  Must(filter.Rebuild(sources, {}, {.drop_sources = {"default"}}));
  filter.Add(keys.Slice(63, 64));
  EXPECT_EQ(ExplainKey(filter, keys.Slice(63, 64)).sources, (SourceNames{"s62", "s63", "added"}));

  sources["one-more"] = {};
  EXPECT_TRUE(IsInvalid(filter.Rebuild(sources).status(), "more than 64 sources"));
  EXPECT_TRUE(IsInvalid(filter.Rebuild({{"added", keys}}).status(), "choose another name"));
  EXPECT_TRUE(IsInvalid(filter.Rebuild({{"s00", keys}}, {}, {.drop_sources = {"s00"}}).status(),
                        "both replaced and dropped"));
}

TEST(ManySources, GiveTheSnapshotOfOneSourceWithAllTheirKeys) {
  const DataSet set = TextSet(30'000, 30'000, 0);
  ChangedFilter filter({});
  Must(filter.Rebuild({{"a", set.keys.Slice(0, 20'000)}, {"b", set.keys.Slice(10'000, 30'000)}},
                      set.non_keys));
  EXPECT_EQ(SnapshotOf(filter.snapshot()), SnapshotOf(Build(set, {})));
}

class Refresh : public testing::TestWithParam<Scoring> {};

TEST_P(Refresh, OfOneSourceKeepsTheRateAndNearlyTheSizeOfAFullBuild) {
  const DataSet set =
      (GetParam() == Scoring::kCaller ? ScoredSet : TextSet)(80'000, 60'000, 200'000);
  const KeyList next = set.keys.Slice(40'000, 80'000);
  DataSet full = {set.keys.Slice(0, 20'000), set.non_keys};
  full.keys.Append(next);
  const auto full_bytes = static_cast<double>(SnapshotBytes(Build(full, {.plan = {.fpr = 0.003}})));

  for (const KeyList& non_keys : {KeyList(), set.non_keys}) {
    ChangedFilter filter({});
    Must(filter.Rebuild({{"a", set.keys.Slice(0, 20'000)}, {"b", set.keys.Slice(20'000, 60'000)}},
                        set.non_keys, {.plan = {.fpr = 0.003}}));
    Must(filter.Rebuild({{"b", next}}, non_keys));
    EXPECT_EQ(filter.snapshot().scoring, GetParam());
    EXPECT_EQ(filter.snapshot().strays.key_count, 0);
    EXPECT_EQ(filter.CountMaybe(full.keys), full.keys.size());
    EXPECT_LT(filter.CountMaybe(set.unseen), 1.3 * 0.003 * 200'000);
    EXPECT_LT(SnapshotBytes(filter.snapshot()), 1.1 * full_bytes);
  }
}

INSTANTIATE_TEST_SUITE_P(Scorings, Refresh, testing::Values(Scoring::kBuiltIn, Scoring::kCaller));

TEST(Retraining, MakesTheFewKeptKeysStrays) {
  const DataSet set = TextSet(40'000, 30'000, 0);
  ChangedFilter filter({set.keys.Slice(0, 30'000), set.non_keys});
  const KeyList added = set.non_keys.Slice(0, 20);
  filter.Add(added);
  const uint64_t first_model = filter.recipe().scorer.id;
  Must(filter.Rebuild({{"default", set.keys.Slice(10'000, 40'000)}}, set.non_keys));
  EXPECT_NE(filter.recipe().scorer.id, first_model);
  EXPECT_EQ(filter.snapshot().strays.key_count, 20);
  EXPECT_EQ(filter.CountMaybe(added), 20);
}

TEST(Retraining, IsNotHeldUpByChangesThatTheUploadMakesRedundant) {
  const DataSet set = TextSet(40'000, 30'000, 0);
  ChangedFilter filter({set.keys.Slice(0, 10'000), set.non_keys});
  filter.Add(set.keys.Slice(10'000, 40'000));
  RemoveFrom(filter, set.keys.Slice(0, 5000), "default");
  const uint64_t first_model = filter.recipe().scorer.id;
  Must(filter.Rebuild({{"default", set.keys.Slice(0, 38'000)}}, set.non_keys));
  EXPECT_EQ(filter.recipe().scorer.id, first_model);
  Must(filter.Rebuild({{"default", set.keys}}, set.non_keys));
  EXPECT_NE(filter.recipe().scorer.id, first_model);
  EXPECT_EQ(filter.snapshot().strays.key_count, 0);
}

TEST(Retraining, OfTheCallersModelMakesNoStrayOfAKeyThatAnySourceScoresAnew) {
  const DataSet set = ScoredSet(20'000, 20'000, 0);
  ChangedFilter filter({});
  Must(filter.Rebuild({{"x", set.keys}, {"y", set.keys}}, set.non_keys, {.model_id = "m1"}));
  Must(filter.Rebuild({{"x", set.keys}}, set.non_keys, {.model_id = "m2"}));
  EXPECT_EQ(filter.snapshot().scoring, Scoring::kCaller);
  EXPECT_EQ(filter.snapshot().strays.key_count, 0);
}

TEST(Retraining, NeverDropsTheCallersScoresOfAKeptSourceUnasked) {
  const DataSet set = ScoredSet(5000, 5000, 0);
  const KeyList unscored = RandomKeys(10, /*seed=*/1);
  ChangedFilter filter({set.keys, set.non_keys});
  for (const KeyList& non_keys : {KeyList(), RandomKeys(100, /*seed=*/2)}) {
    EXPECT_TRUE(FailsWith(filter.Rebuild({{"other", unscored}}, non_keys).status(),
                          absl::StatusCode::kFailedPrecondition, "scores of source 'default'"));
  }
  Must(filter.Rebuild({{"other", unscored}}, {}, {.reset = true}));
  EXPECT_EQ(filter.snapshot().scoring, Scoring::kNone);
  EXPECT_EQ(filter.CountMaybe(set.keys), set.keys.size());
}

TEST(Retraining, OfAnUnnamedModelCannotHideTheKeptKeys) {
  const DataSet set = ScoredSet(20'000, 20'000, 0);
  ChangedFilter filter({set.keys.Slice(0, 10'000), set.non_keys});
  // No key shows whether these scores are from the same model.
  Must(filter.Rebuild({{"other", set.keys.Slice(10'000, 20'000)}}, set.non_keys));
  KeyList rescored;
  for (size_t i = 0; i < 10'000; ++i) rescored.Add(set.keys.keys()[i], 0.001);
  EXPECT_EQ(filter.CountMaybe(rescored), rescored.size());
}

TEST(RememberedOptions, StayUnlessTheyAreGiven) {
  const BuildOptions earlier = {
      .plan = {.bytes = 1000, .regions = 3, .backup = Backup::kBloom, .max_region_fpr = 0.5},
      .model_id = "v1",
      .replan = Replan::kOff,
      .if_absent = true};
  BuildOptions options = WithRemembered({}, earlier);
  EXPECT_EQ(options.plan.bytes, 1000);
  EXPECT_EQ(options.plan.regions, 3);
  EXPECT_EQ(options.plan.backup.value(), Backup::kBloom);
  EXPECT_EQ(options.model_id, "v1");
  EXPECT_FALSE(options.if_absent);

  options =
      WithRemembered({.plan = {.fpr = 0.1, .max_region_fpr = 1}, .replan = Replan::kAuto}, earlier);
  EXPECT_EQ(options.plan.bytes, std::nullopt);
  EXPECT_EQ(options.plan.max_region_fpr.value(), 1);
  EXPECT_EQ(options.replan.value(), Replan::kAuto);
}

TEST(ExportedListings, AreFoundDamagedWhereverTheyAre) {
  const KeyList keys = RandomKeys(150, /*seed=*/1);
  ChangedFilter filter({keys.Slice(0, 10)});
  AddUntil(filter, keys, 1, 100, "a note");
  filter.Compact();
  const std::string intact = filter.Export(/*with_records=*/true);
  const ExportBlobs opened = Must(OpenExport(ReadAtOf(intact), intact.size()));
  Must(VerifyRecords(opened.version, filter.snapshot()));

  for (size_t at = intact.find("PLBS"); at < intact.size(); ++at) {
    std::string file = intact;
    file[at] ^= 1;
    const absl::StatusOr<ExportBlobs> blobs = OpenExport(ReadAtOf(file), file.size());
    EXPECT_TRUE(absl::IsDataLoss(blobs.ok() ? VerifyRecords(blobs->version, filter.snapshot())
                                            : blobs.status()))
        << at;
  }
}

}  // namespace

}  // namespace plbf
