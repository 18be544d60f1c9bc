#include "server/replica/sweeper.h"

#include <string>
#include <utility>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "server/builds/rebuild.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

class Sweeps : public ReplicaTest {
 protected:
  absl::Status Build(const std::string& source, const KeyList& listed,
                     const BuildControl& control = {}) {
    return BuildUnder(*Acquire("a"), source, listed, control);
  }

  absl::Status BuildUnder(const Lease& lease, const std::string& source, const KeyList& listed,
                          const BuildControl& control = {}) {
    const BuildOptions options = {.plan = {.fpr = 1e-9}, .shrink = {.accept_shrink = true}};
    Upload upload = Must(Upload::Open(options, NewMemoryScratch));
    Must(upload.StartSource(source));
    Must(upload.AddKeys(listed.batch()));
    return BuildAndPublish(replica(), {"", lease, upload, options}, control);
  }

  // A new sweeper need not wait for its interval.
  void SweepAll() {
    Must(Sweeper(store(), log(), replica().leases(), filters(), replica().keys()).SweepFilters({}));
  }

  void AddExpired(const KeyList& added) {
    Must(replica().keys().Write("a", ChangeKind::kAdd, added.batch(), "", {.ttl_seconds = 1e-6}));
    WaitUntil("the expiry", [&, added_by = log().freshness().TimeForExpiry()] {
      return log().freshness().TimeForExpiry() > added_by;
    });
  }

  const KeyList keys = RandomKeys(300, /*seed=*/1);
};

TEST_F(Sweeps, HideKeysOnlyFromTheVersionInWhichTheyHaveNoSource) {
  Must(Build("feed", keys.Slice(0, 200)));
  Must(Build("feed", keys.Slice(0, 100)));
  AddExpired(keys);
  EXPECT_EQ(CountMaybe("a", keys), 300);
  SweepAll();
  EXPECT_EQ(CountMaybe("a", keys), 100);
  Reopen();
  EXPECT_EQ(CountMaybe("a", keys), 100);

  Must(Activate("a", 1));
  EXPECT_EQ(CountMaybe("a", keys.Slice(0, 200)), 200);
  SweepAll();
  EXPECT_EQ(CountMaybe("a", keys), 200);
}

TEST_F(Sweeps, FindKeysThatExpireAfterTheirCompaction) {
  Must(Build("feed", keys.Slice(0, 100)));
  Must(replica().keys().Write("a", ChangeKind::kAdd, keys.batch(), "", {.ttl_seconds = 1}));
  Must(NewCompactor().CompactNow("a", {}));
  WaitUntil("the sweep", [&] {
    SweepAll();
    return CountMaybe("a", keys) == 100;
  });
  EXPECT_EQ(Must(NewCompactor().CompactNow("a", {})).key_count, 100);
  EXPECT_EQ(ServingVersion(*filters().Find("a")->metadata()).listings().bytes(), 0);
}

TEST_F(Sweeps, LeaveAKeyThatWasAddedAgainMeanwhile) {
  Must(Build("feed", {}));
  AddExpired(keys);
  const LeaseHandle lease = Acquire("a");
  Add("a", keys.Slice(0, 10));
  const Change swept = Must(MakeChange(ChangeKind::kRemove, keys.batch(), {}, {}));
  Must(replica().keys().RemoveFromVersion(*lease, 1, swept.hashes));
  EXPECT_EQ(CountMaybe("a", keys.Slice(0, 10)), 10);
  EXPECT_EQ(CountMaybe("a", keys), 10);
}

TEST_F(Sweeps, DoNotReachAnOverlappingBuildThatListsTheKey) {
  Must(Build("feed", {}));
  AddExpired(keys);
  bool swept = false;
  const auto sweep_once = [&](BuildPhase /*phase*/, double /*progress*/) {
    if (!std::exchange(swept, true)) SweepAll();
  };
  Must(Build("feed", keys, {.on_progress = sweep_once}));
  EXPECT_EQ(CountMaybe("a", keys), 300);
}

using Rebuilds = Sweeps;

TEST_F(Rebuilds, StartAgainIfARollbackReplacesTheVersionThatTheyKeepSourcesOf) {
  Must(Build("x", keys.Slice(0, 100)));
  Must(Build("x", keys.Slice(100, 200)));
  bool rolled_back = false;
  const auto roll_back_once = [&](BuildPhase phase, double /*progress*/) {
    if (phase == BuildPhase::kFill && !std::exchange(rolled_back, true)) Must(Activate("a", 1));
  };
  Must(Build("y", keys.Slice(200, 300), {.on_progress = roll_back_once}));
  EXPECT_EQ(CountMaybe("a", keys.Slice(100, 200)), 0);
  EXPECT_EQ(CountMaybe("a", keys), 200);
}

TEST_F(Rebuilds, ApplyOverlappingChangesToTheirOwnSourcesButUndoNoLaterBuild) {
  Must(Build("x", keys.Slice(0, 100)));
  Must(Build("y", keys.Slice(100, 200)));
  LeaseHandle slow = Acquire("a");
  Must(replica().keys().Write("a", ChangeKind::kRemove, keys.Slice(90, 130).batch(), ""));
  Must(Build("y", keys.Slice(100, 200)));
  Must(BuildUnder(*slow, "x", keys.Slice(0, 100)));
  EXPECT_EQ(CountMaybe("a", keys.Slice(90, 100)), 0);
  EXPECT_EQ(CountMaybe("a", keys), 190);
  slow.reset();
  Reopen();
  EXPECT_EQ(CountMaybe("a", keys), 190);
}

TEST_F(Rebuilds, ReplaceLostRecordsOnlyIfTheyKeepNoneOfThem) {
  Must(Build("x", keys.Slice(0, 100)));
  Add("a", keys.Slice(299, 300));
  Must(store().Commit(
      {{.delete_blobs = {ServingVersion(*filters().Find("a")->metadata()).records_blob()}}},
      Durability::kSynced));
  EXPECT_TRUE(FailsWith(Build("y", keys.Slice(100, 200)), absl::StatusCode::kFailedPrecondition,
                        "cannot keep source 'x'"));
  Must(Build("x", keys.Slice(100, 200)));
  EXPECT_EQ(CountMaybe("a", keys), 101);
}

}  // namespace

}  // namespace plbf
