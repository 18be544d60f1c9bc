// NATS loses the end of the log, and gives its sequence numbers to other events.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;
using ClusterRewind = ClusterTest;
using ClusterResync = SmallClusterTest;

constexpr const char* kNoCompaction = "--compact-after-seconds=100000";

// Adds each key in an event of its own, and repeats a write until an election has ended.
Position AddOneByOne(const Client& client, const KeyList& keys) {
  absl::StatusOr<Position> added;
  for (size_t i = 0; i < keys.size(); ++i) {
    const KeyList key = keys.Slice(i, i + 1);
    WaitUntil("a write", [&] { return (added = client.AddKeys("a", key.batch().keys)).ok(); });
  }
  return Must(added);
}

TEST_F(ClusterRewind, UnderALiveConnectionStopsTheReplicaThatAppliedLostEvents) {
  const std::vector<std::string> majority = {"--nats", nats().address(0) + "," + nats().address(1),
                                             kNoCompaction};
  const std::vector<std::string> third = {"--nats", nats().address(2), kNoCompaction,
                                          "--max-staleness-seconds=0"};
  Start(0, third);
  BuildExact(ClientOf({0}), "a", {});
  // The copy that NATS recovers must have the filter.
  nats().AwaitAllCurrent();
  nats().SaveDisks();

  const KeyList lost = RandomKeys(20, 1);
  const Client writer = ClientOf({0, 1});
  const Position lost_at = AddOneByOne(writer, lost);
  const WatchedFilter watched = Must(ClientOf({0, 1}).Watch("a"));
  nats().SetCutOff(2, true);
  for (size_t node = 0; node < 2; ++node) nats().RollBackDisk(node);
  for (size_t node = 0; node < 2; ++node) nats().Start(node);
  Start(1, majority);
  const KeyList kept = RandomKeys(100, 2);
  const Position kept_at = AddOneByOne(ClientOf({1}), kept);
  nats().SetCutOff(2, false);

  const auto ask = [&](size_t place, const KeyList& keys, Position at) {
    return ClientOf({place}).Query("a", keys.batch().keys, {}, {.min_position = at});
  };
  WaitUntil("the replica stop", [&] {
    const absl::StatusOr<Answers> answers = ask(0, kept, kept_at);
    EXPECT_FALSE(answers.ok()) << std::ranges::count(answers->maybe, false) << " keys got no";
    return HasFailure() || !ClientOf({0}).CheckHealth().ok();
  });
  EXPECT_TRUE(FailsWith(ask(0, kept, {}).status(), Code::kUnavailable, "diverged"));
  EXPECT_TRUE(FailsWith(ClientOf({0}).ListFilters().status(), Code::kUnavailable, "--resync"));
  EXPECT_EQ(replica(0).Metric("plbf_replica_diverged"), 1);
  EXPECT_EQ(replica(1).Metric("plbf_replica_diverged"), 0);
  EXPECT_TRUE(Mentions(replica(0).err(), "has diverged"));

  // The watcher has the same snapshot as before, and other changes at the same offsets.
  Must(watched.WaitFor(kept_at, std::chrono::minutes(1)));
  EXPECT_EQ(Must(watched.Query(kept.batch().keys)).maybe, AllMaybe(kept));
  EXPECT_TRUE(absl::IsDataLoss(watched.WaitFor(lost_at, std::chrono::minutes(1))));
  EXPECT_TRUE(FailsWith(watched.Query({}, {}, {.min_position = lost_at}).status(),
                        Code::kUnavailable, "history"));

  // A writer hears of its lost write until it writes again, and whenever it asks about that write.
  const auto expect_lost = [&](const QueryOptions& options) {
    WaitUntil("a lost write", [&] {
      const absl::Status asked = writer.Query("a", lost.batch().keys, {}, options).status();
      EXPECT_FALSE(asked.ok());
      return !absl::IsUnavailable(asked) && Mentions(asked.ToString(), "NATS has lost it");
    });
  };
  expect_lost({});
  AddOneByOne(writer, RandomKeys(1, 3));
  EXPECT_EQ(Ask(writer, "a", kept), AllMaybe(kept));
  expect_lost({.min_position = lost_at});
}

TEST_F(ClusterResync, SetsTheOnlyCopyOfLostWritesAside) {
  Start(0, {kNoCompaction});
  BuildExact(ClientOf({0}), "a", {});
  nats().SaveDisks();
  const KeyList lost = RandomKeys(50, 1);
  const Position lost_at = AddOneByOne(ClientOf({0}), lost);
  nats().RollBackDisk(0);
  nats().Start(0);

  // A log that is only shorter proves nothing, and this replica has all that was acknowledged.
  WaitUntil("a warning", [&] { return Mentions(replica(0).err(), "the log ends before"); });
  Must(ClientOf({0}).CheckHealth());
  EXPECT_EQ(Ask(ClientOf({0}), "a", lost), AllMaybe(lost));

  // The first new event is proof, even after a restart and long before the log is as long again.
  Kill(0);
  Start(1, {kNoCompaction});
  const KeyList kept = RandomKeys(1, 2);
  AddOneByOne(ClientOf({1}), kept);
  Launch(0).ExpectRefusalToStart("--resync");
  const std::string word = fmt::format("{}.{}.{}.{}", lost_at.filter_id, lost_at.offset,
                                       lost_at.sequence, lost_at.origin);
  ExpectFailure(RunProgram({PlbfPath(), "--server", AddressesOf({1}), "query", "a", "k",
                            "--min-position", word}),
                1, "NATS has lost it");

  // Without NATS, it does not fall back on its data either.
  nats().Kill(0);
  Launch(0);
  WaitUntil("a warning", [&] { return Mentions(replica(0).err(), "cannot reach NATS"); });
  EXPECT_FALSE(ClientOf({0}).CheckHealth().ok());
  nats().Start(0);

  for (int start = 0; start < 2; ++start) {
    Start(0, {"--resync"});
    EXPECT_EQ(Mentions(replica(0).err(), "moved this replica's data"), start == 0);
    EXPECT_EQ(Ask(ClientOf({0}), "a", kept), AllMaybe(kept));
  }
  for (const auto& entry : std::filesystem::directory_iterator(folder().Path("0"))) {
    if (entry.path().filename().string().starts_with("diverged-"))
      std::filesystem::rename(entry, folder().Path("2"));
  }
  LaunchAlone(2, {"--leave-cluster"}).AwaitListening();
  EXPECT_EQ(Ask(ClientOf({2}), "a", lost), AllMaybe(lost));
}

TEST_F(ClusterResync, IsTheWayOutWhenEveryReplicaIsAheadOfTheLog) {
  Start(0, {kNoCompaction});
  const KeyList keys = RandomKeys(10, 1);
  BuildExact(ClientOf({0}), "a", keys);
  nats().SaveDisks();
  AddOneByOne(ClientOf({0}), RandomKeys(5, 2));
  nats().RollBackDisk(0);
  nats().Start(0);
  Start(0, {"--resync"});
  AddOneByOne(ClientOf({0}), RandomKeys(1, 3));
  EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
}

}  // namespace
}  // namespace plbf
