// Filters with the caller's scores, while the caller's model changes.

#include <array>
#include <atomic>
#include <cstddef>
#include <span>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/local_filter.h"
#include "plbf/watched_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;

// The scores of a retrained model, which still rank the keys in the same order.
KeyList Rescored(const KeyList& keys) {
  KeyList rescored;
  for (size_t i = 0; i < keys.size(); ++i) rescored.Add(keys.keys()[i], keys.scores()[i] / 2);
  return rescored;
}

class OwnModel : public DaemonTest {
 protected:
  absl::Status TryBuild(const DataSet& set, const std::string& model_id) const {
    return client().WaitForBuild(Submit("a", set, {.model_id = model_id}).id).status();
  }

  // NOLINTBEGIN(*-non-private-member-variables-in-classes)
  const DataSet old_ = ScoredSet(5000, 5000, 2000);
  const DataSet new_ = {Rescored(old_.keys), Rescored(old_.non_keys), Rescored(old_.unseen)};
  // NOLINTEND(*-non-private-member-variables-in-classes)
};

TEST_F(OwnModel, MayChangeTheScoresOfKeptKeysOnlyUnderANewId) {
  const auto expect_refusal = [&](const DataSet& set, const std::string& model_id) {
    EXPECT_TRUE(FailsWith(TryBuild(set, model_id), Code::kFailedPrecondition, "new --model-id"));
  };
  Must(TryBuild(old_, ""));
  expect_refusal(new_, "");
  EXPECT_EQ(Ask("a", old_.keys), AllMaybe(old_.keys));
  DataSet grown = old_;
  grown.keys.Append(new_.unseen);
  Must(TryBuild(grown, ""));

  Must(TryBuild(old_, "m1"));
  expect_refusal(new_, "m1");
  expect_refusal(new_, "");
  Must(TryBuild(new_, "m2"));
  expect_refusal(new_, "m1");
  // The callers without an id have the first model.
  EXPECT_TRUE(absl::IsFailedPrecondition(
      client().WaitForBuild(Submit("a", new_, {.reset = true}).id).status()));
  EXPECT_EQ(BuildAndWait("a", new_).model_id, "m2");
  Must(TryBuild(old_, "m1"));
}

TEST_F(OwnModel, MayNotChangeTheScoresOfAddedKeysOrThroughAnImport) {
  Must(TryBuild({old_.unseen, old_.non_keys}, ""));
  Must(client().AddKeys("a", old_.keys.batch().keys, old_.keys.scores()));
  EXPECT_TRUE(FailsWith(TryBuild(new_, ""), Code::kFailedPrecondition, "of the 5000 keys"));
  BuildAndWait("b", new_);
  ExpectFailure(Cli({"import", "a", "-"}, Export("b", {.with_records = true})), 1, "other scores");

  Must(client().RemoveKeys("a", old_.keys.batch().keys));
  Must(TryBuild(new_, ""));
}

TEST_F(OwnModel, DoesNotAffectAnExactQuery) {
  Must(TryBuild(old_, ""));
  KeyList asked = new_.keys;
  asked.Append(new_.unseen);
  std::vector<bool> expected = AllMaybe(new_.keys);
  expected.resize(asked.size());
  const WatchedFilter watched = Must(client().Watch("a"));
  const LocalFilter file = Must(LocalFilter::FromBytes(Export("a", {.with_records = true})));
  const KeyBatch batch = asked.batch();
  for (const std::span<const double> scores : {batch.scores, {}}) {
    EXPECT_TRUE(Must(client().Query("a", batch.keys, scores, {.exact = true})).maybe == expected);
    EXPECT_TRUE(Must(watched.Query(batch.keys, scores, {.exact = true})).maybe == expected);
    EXPECT_TRUE(Must(file.Query(batch.keys, scores, {.exact = true})).maybe == expected);
  }
  EXPECT_TRUE(Must(watched.Contains(batch.keys.front(), 0.0, {.exact = true})));
}

TEST_F(OwnModel, OfAnotherIdNeedsTheRecords) {
  Must(TryBuild(old_, "m1"));
  const std::string key = old_.keys.keys().front();
  const std::string file = folder().Path("a.plbf");
  CliJson({"export", "a", "--output", file});
  CliJson({"import", "b", file});
  EXPECT_EQ(Cli({"query", "a", key, "other"}).out, "maybe\t" + key + "\nno\tother\n");
  EXPECT_EQ(Metric(R"(plbf_query_other_model_keys_total{filter="a"})"), 2);
  ExpectFailure(Cli({"query", "--file", file, key}), 1, "model_id is missing");
  ExpectFailure(Cli({"query", "b", key, "--model-id", "m2"}), 1, "built with 'm1'");
  ExpectFailure(Cli({"query", "a", key, "--model-id", "m1"}), 1, "scores are missing");
  ExpectFailure(Cli({"add", "a", "x", "--model-id", "m1"}), 1, "scores are missing");

  CliJson({"add", "a", "x"});
  EXPECT_EQ(CliJson({"compact", "a"})["stray_key_count"], 1);
  EXPECT_EQ(Cli({"query", "a", "x", "--score", "0", "--model-id", "m1"}).out, "maybe\tx\n");
}

TEST_F(OwnModel, IsRolledOutAndBackWhileBothKindsOfCallerQueryAndAdd) {
  Must(TryBuild(old_, "m1"));
  const WatchedFilter watched = Must(client().Watch("a"));
  std::array<std::atomic<size_t>, 2> rounds{};
  const auto call = [&](const std::stop_token& stop, size_t kind, const DataSet& set) {
    const std::string model_id = kind == 0 ? "m1" : "m2";
    for (size_t i = kind; !stop.stop_requested(); i = (i + 2) % set.unseen.size(), ++rounds[kind]) {
      const KeyList keys = set.keys.Slice(i, i + 500);
      const KeyBatch batch = keys.batch();
      EXPECT_EQ(Must(client().Query("a", batch.keys, batch.scores, {model_id})).maybe,
                AllMaybe(keys));
      EXPECT_EQ(Must(watched.Query(batch.keys, batch.scores, {model_id})).maybe, AllMaybe(keys));
      EXPECT_TRUE(Must(watched.Contains(batch.keys[0], batch.scores[0], {model_id})));
      const KeyList added = set.unseen.Slice(i, i + 1);
      Must(client().AddKeys("a", added.batch().keys, added.scores(), {model_id}));
    }
  };
  const auto await_both = [&] {
    for (const std::atomic<size_t>& count : rounds)
      WaitUntil("more calls",
                [&, before = count.load()] { return HasFailure() || count > before + 20; });
  };
  {
    const std::jthread first(
        [&](const std::stop_token& stop) { EXPECT_NO_THROW(call(stop, 0, old_)); });
    const std::jthread second(
        [&](const std::stop_token& stop) { EXPECT_NO_THROW(call(stop, 1, new_)); });
    await_both();
    Must(TryBuild(new_, "m2"));
    await_both();
    Must(client().CompactFilter("a"));
    await_both();
    Must(client().ActivateVersion("a"));
    await_both();
  }
  EXPECT_GT(Metric(R"(plbf_query_other_model_keys_total{filter="a"})"), 40 * 1000);

  // The first version has every add, of either kind, and finds it under its own model's score.
  EXPECT_GT(Must(client().CompactFilter("a")).stray_key_count, 0);
  const KeyList added = old_.unseen.Slice(0, 160);
  EXPECT_EQ(Must(client().Query("a", added.batch().keys, added.scores(), {"m1"})).maybe,
            AllMaybe(added));
}

}  // namespace
}  // namespace plbf
