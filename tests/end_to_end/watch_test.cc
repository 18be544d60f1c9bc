#include <chrono>
#include <sstream>

#include <gtest/gtest.h>

#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"
#include "plbf/watched_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

class Watch : public DaemonTest {
 protected:
  // Once the copy has reached the server's position, it gives the server's answers at the first
  // try. They include its false positives.
  void ExpectToFollow(const WatchedFilter& copy, const KeyList& keys) const {
    const KeyBatch batch = keys.batch();
    const Answers expected = Must(client().Query("a", batch.keys, batch.scores));
    Must(copy.WaitFor(expected.position, std::chrono::minutes(2)));
    const Answers answers = Must(copy.Query(batch.keys, batch.scores));
    EXPECT_EQ(answers.version, expected.version);
    EXPECT_TRUE(answers.maybe == expected.maybe);
  }
};

TEST_F(Watch, FollowsChangesCompactionsVersionsAndImports) {
  // Only the test may replace a snapshot.
  Restart(SIGTERM, {"--compact-after-seconds", "100000"});
  const BuildOptions fixed_plan = {.replan = Replan::kOff, .shrink = {.min_keys = 0}};
  const DataSet set = ScoredSet(200'000, 20'000, 20'000);
  KeyList all = set.keys;
  all.Append(set.unseen);
  BuildAndWait("a", {set.keys.Slice(0, 20'000), set.non_keys}, fixed_plan);
  const WatchedFilter copy = Must(client().Watch("a"));
  ExpectToFollow(copy, all);

  const KeyList added = set.keys.Slice(20'000, 200'000);
  const KeyBatch batch = added.batch();
  Must(
      copy.WaitFor(Must(client().AddKeys("a", batch.keys, batch.scores)), std::chrono::minutes(2)));
  EXPECT_EQ(Must(copy.Query(batch.keys, batch.scores)).maybe, AllMaybe(added));
  Must(client().RemoveKeys("a", set.keys.Slice(10'000, 30'000).batch().keys));
  ExpectToFollow(copy, all);
  std::stringstream file;
  Must(client().ExportFilter("a", file));

  Must(client().CompactFilter("a"));
  ExpectToFollow(copy, all);
  BuildAndWait("a", {set.unseen, set.non_keys}, fixed_plan);
  ExpectToFollow(copy, all);
  Must(client().ActivateVersion("a"));
  ExpectToFollow(copy, all);
  Must(client().ImportFilter("a", file));
  ExpectToFollow(copy, all);
}

TEST_F(Watch, AnswersThroughAnOutageSaysHowStaleItIsAndResumes) {
  const DataSet set = RandomSet(1000, 0, 1000);
  BuildAndWait("a", set);
  const WatchedFilter copy = Must(client().Watch("a", {.max_staleness = std::chrono::seconds(0)}));
  const WatchedFilter strict =
      Must(client().Watch("a", {.max_staleness = std::chrono::seconds(2)}));
  Stop(SIGKILL);
  WaitUntil("the bound pass", [&] { return absl::IsUnavailable(strict.Query({}).status()); });
  EXPECT_EQ(WatchOptions().max_staleness, std::chrono::minutes(5));
  EXPECT_GT(strict.staleness(), std::chrono::seconds(2));
  EXPECT_TRUE(absl::IsUnavailable(copy.status()));
  EXPECT_EQ(Must(copy.Query(set.keys.batch().keys)).maybe, AllMaybe(set.keys));

  Restart(SIGKILL);
  const Position added = Must(client().AddKeys("a", set.unseen.batch().keys));
  ExpectToFollow(copy, set.unseen);
  WaitUntil("the watch resume", [&] { return strict.status().ok() && strict.Query({}).ok(); });
  EXPECT_TRUE(absl::IsDeadlineExceeded(copy.WaitFor({added.filter_id, added.offset + 1}, {})));
}

TEST_F(Watch, NeverAnswersForAFilterThatWasDropped) {
  EXPECT_TRUE(absl::IsNotFound(client().Watch("a").status()));
  const FilterInfo first = BuildAndWait("a", {});
  const WatchedFilter copy = Must(client().Watch("a"));
  Must(client().DeleteFilter("a"));
  WaitUntil("the drop", [&] { return absl::IsNotFound(copy.Query({}).status()); });
  const DataSet set = RandomSet(100, 0, 0);
  BuildAndWait("a", set);
  WaitUntil("the new filter", [&] { return copy.Query({}).ok(); });
  ExpectToFollow(copy, set.keys);
  EXPECT_NE(Must(copy.Query({})).position.filter_id, first.position.filter_id);
}

}  // namespace
}  // namespace plbf
