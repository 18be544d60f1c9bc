#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/changes/change.h"
#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/builds/compaction_policy.h"
#include "server/builds/compaction_scheduler.h"
#include "server/builds/compactor.h"
#include "server/log/lease_manager.h"
#include "server/state/filter_table.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "server/store/metadata.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Versions = ReplicaTest;
using Code = absl::StatusCode;

TEST_F(Versions, AVersionGetsTheChangesSinceItsUploadBeganAndNoEarlierOnes) {
  const KeyList before = RandomKeys(100, 90);
  const KeyList during = RandomKeys(100, 91);
  const LeaseHandle before_the_filter = Acquire("a");
  Publish("a", {});
  Add("a", before);
  const LeaseHandle lease = Acquire("a");
  Add("a", during);
  // These push out every version that would keep the changes.
  for (int i = 0; i < 3; ++i) Publish("a", {});
  EXPECT_EQ(CountMaybe("a", during), 0);

  Publish("a", {}, lease);
  EXPECT_EQ(CountMaybe("a", before), 0);
  EXPECT_EQ(CountMaybe("a", during), 100);
  Publish("a", {}, before_the_filter);
  Reopen();
  EXPECT_EQ(CountMaybe("a", before) + CountMaybe("a", during), 200);
}

TEST_F(Versions, TrimsChangesOnlyBelowEveryKeptVersion) {
  Publish("a", {});
  Add("a", RandomKeys(100, 90));
  const auto all_changes = [&] {
    return Must(store().View("a")).ChangesSince(0)([](const Change& /*change*/) {
      return absl::OkStatus();
    });
  };
  Publish("a", {});
  Publish("a", {});
  EXPECT_TRUE(all_changes().ok());
  Publish("a", {});
  EXPECT_TRUE(FailsWith(all_changes(), Code::kDataLoss, "gap"));
}

TEST_F(Versions, RollsBackAndForwardWithAllChanges) {
  const DataSet first = RandomSet(100, 0, 100);
  Publish("a", first);
  EXPECT_TRUE(FailsWith(Activate("a", 0).status(), Code::kFailedPrecondition, "before 1"));
  Publish("a", {});
  Add("a", first.unseen);
  Must(NewCompactor().CompactNow("a", {}));

  EXPECT_EQ(Must(Activate("a", 0)).version, 1);
  Reopen();
  EXPECT_EQ(CountMaybe("a", first.keys) + CountMaybe("a", first.unseen), 200);
  EXPECT_TRUE(FailsWith(Activate("a", 9).status(), Code::kNotFound, "are: 1, 2"));
  EXPECT_EQ(Must(Activate("a", 2)).key_count, 100);
}

TEST_F(Versions, ABuildAfterARollbackCanBeRolledBackToWhatWasServing) {
  for (int i = 0; i < 3; ++i) Publish("a", {});
  Must(Activate("a", 1));
  Publish("a", {});
  EXPECT_EQ(Must(Activate("a", 0)).version, 1);
}

TEST_F(Versions, AShrunkVersionIsReportedUntilAddsRefillIt) {
  const DataSet full = RandomSet(1000, 0, 600);
  Publish("a", full);
  Publish("a", {});
  Add("a", RandomKeys(10, 90));
  EXPECT_EQ(Must(NewCompactor().CompactNow("a", {})).last_full_version, 1);
  Reopen();
  Add("a", full.unseen);
  EXPECT_EQ(Must(NewCompactor().CompactNow("a", {})).shrink_warning, "");
}

TEST_F(Versions, AnOpenUploadDoesNotBringADroppedFilterBack) {
  Publish("a", {});
  const LeaseHandle lease = Acquire("a");
  Must(versions().Drop("a"));
  EXPECT_TRUE(FailsWith(versions().Publish(*lease, Must(TryBuild({}, {})), {}, {}), Code::kAborted,
                        "dropped"));
  EXPECT_TRUE(filters().List().empty());
}

// In a cluster, a late copy of the event that created the filter has the same effect as this.
TEST_F(Versions, TheUploadThatCreatedAFilterCannotCreateItAgainAfterADrop) {
  const LeaseHandle lease = Acquire("a");
  Publish("a", {}, lease);
  Must(versions().Drop("a"));
  EXPECT_TRUE(absl::IsAborted(versions().Publish(*lease, Must(TryBuild({}, {})), {}, {})));
  EXPECT_TRUE(filters().List().empty());
}

TEST_F(Versions, ACompactionNeverChangesWhichVersionServes) {
  Publish("a", {});
  const VersionMetadata first = ServingVersion(Must(store().View("a")).metadata());
  Publish("a", RandomSet(5, 0, 0));
  const auto replace = [&] {
    return versions().ReplaceSnapshot(*Acquire("a"), first, Must(TryBuild({}, {})), 0, {});
  };
  Must(replace());
  EXPECT_EQ(Must(filters().Get("a"))->Describe().key_count, 5);
  EXPECT_TRUE(absl::IsAborted(replace()));
}

TEST_F(Versions, ALateRetryDoesNotUndoANewerWrite) {
  Publish("a", {});
  const KeyList keys = RandomKeys(10, 90);
  const auto write = [&](ChangeKind kind, std::string_view id) {
    return replica().keys().Write("a", kind, keys.batch(), id);
  };
  const Position removed = Must(write(ChangeKind::kRemove, "first"));
  Must(write(ChangeKind::kAdd, "second"));
  Reopen();
  EXPECT_EQ(Must(write(ChangeKind::kRemove, "first")).offset, removed.offset);
  EXPECT_EQ(CountMaybe("a", keys), 10);
  EXPECT_TRUE(IsInvalid(write(ChangeKind::kAdd, "first").status(), "another write"));

  const auto kept_after = [&](std::chrono::hours wait) {
    const auto now = std::chrono::system_clock::now();
    Must(store().CollectGarbage(now + wait));
    return Must(store().FindReceipt(removed.filter_id, "first", now)).has_value();
  };
  EXPECT_TRUE(kept_after(std::chrono::hours(0)));
  EXPECT_FALSE(kept_after(std::chrono::hours(2)));
}

TEST_F(Versions, LimitsPendingChangesAndLetsNoOldVersionKeepItsChanges) {
  Reopen({.pending = {.with_records = 1000, .without_records = 100}});
  const std::string snapshot = SnapshotOf(Build({}));
  Must(versions().Import(*Acquire("a"), {BlobOf(snapshot)}, {}, {}));
  const FilterHandle filter = Must(filters().Get("a"));
  const KeyList keys = RandomKeys(600, 90);
  EXPECT_TRUE(FailsWith(replica().keys().Write("a", ChangeKind::kAdd, keys.batch(), "").status(),
                        Code::kResourceExhausted, "no records"));
  Publish("a", {});
  Publish("a", {});
  Add("a", keys);
  EXPECT_TRUE(FailsWith(replica().keys().Write("a", ChangeKind::kAdd, keys.batch(), "").status(),
                        Code::kResourceExhausted, "--max-pending-changes"));

  Compactor compactor = NewCompactor();
  CompactionScheduler scheduler(std::chrono::hours(1), replica(), compactor);
  WaitUntil("the compactions", [&] {
    const std::vector<VersionInfo> versions = filter->DescribeVersions();
    return versions.size() == 2 && versions[0].key_count == 600 && versions[1].key_count == 600;
  });
  EXPECT_EQ(filter->Describe().version, 3);
}

TEST(CompactionPolicy, WaitsLongerForFewerChangesAndLargerFilters) {
  const auto due = [](uint64_t keys, uint64_t pending, double seconds) {
    return ActionFor({.keys = keys,
                      .snapshot_bytes = keys / 4,
                      .pending = pending,
                      .max_pending = 16'000'000,
                      .age = std::chrono::duration<double>(seconds)},
                     std::chrono::seconds(10)) == VersionAction::kCompact;
  };
  EXPECT_FALSE(due(1000, 0, 1e9));
  EXPECT_FALSE(due(1000, 1, 9));
  EXPECT_TRUE(due(1000, 1, 11));
  EXPECT_FALSE(due(1'000'000, 1, 11));
  EXPECT_TRUE(due(1'000'000, 1, 101));
  EXPECT_TRUE(due(1'000'000, 1000, 11));
  EXPECT_TRUE(due(1'000'000, 250'000, 0));
  EXPECT_FALSE(due(100'000'000, 250'000, 11));
  EXPECT_TRUE(due(10'000'000'000, 8'000'000, 0));
}

}  // namespace
}  // namespace plbf
