// Replicas of two releases. These are this one and the next, unless scripts/check-release sets
// PLBF_PREVIOUS_PLBFD to the last release's daemon.

#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/cluster/write_history.h"
#include "tests/end_to_end/process.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterUpgrade = SmallClusterTest;

TEST_F(ClusterUpgrade, OneReplicaAtATimeLosesNoWriteAndNoAnswer) {
  constexpr size_t kReplicas = 3;
  const char* previous = std::getenv("PLBF_PREVIOUS_PLBFD");
  const std::string older = previous != nullptr ? previous : PlbfdPath();
  const std::string newer = previous != nullptr ? PlbfdPath() : NextReleasePath("plbfd");
  KeyList keys;
  // The older release's own CLI gets every address, and so must find a replica that takes writes.
  const auto write = [&](const std::string& command, const KeyList& written) {
    std::string lines;
    for (const std::string& key : written.keys()) lines += key + "\n";
    const std::string cli = older.substr(0, older.size() - 1);
    const Outcome outcome = RunProgram(
        {cli, "--server", AddressesOf({0, 1, 2}), command, "a", "--keys", "-", "--format", "lines"},
        lines);
    if (outcome.status == 0) keys.Append(written);
    return outcome;
  };
  UseProgram(older);
  StartAll(kReplicas);
  ASSERT_EQ(write("build", RandomKeys(10'000, /*seed=*/0)).status, 0);
  const WriteHistory history({AddressesOf({0}), AddressesOf({1}), AddressesOf({2})});
  const auto link = nats().Connect();

  UseProgram(newer);
  Start(0);
  const WatchedFilter watched = Must(ClientOf({0, 1, 2}).Watch("a"));
  const auto expect_all_keys_at = [&](size_t place) {
    KeyList acknowledged = keys;
    for (const WriteHistory::Write& added : history.Writes()) acknowledged.Append(added.keys);
    const Position now = Must(ClientOf({place}).GetFilter("a")).position;
    EXPECT_TRUE(Ask(ClientOf({place}), "a", acknowledged) == AllMaybe(acknowledged)) << place;
    Must(watched.WaitFor(now, std::chrono::minutes(1)));
    EXPECT_TRUE(Must(watched.Query(acknowledged.batch().keys)).maybe == AllMaybe(acknowledged));
    EXPECT_FALSE(Mentions(replica(place).err(), "history")) << place;
  };

  for (size_t upgraded = 1; upgraded < kReplicas; ++upgraded) {
    // The older replicas go on writing, until one of them has written a checkpoint.
    const uint64_t last = Must(link->Describe("plbf_log")).last;
    const Outcome added = write("add", RandomKeys(80'000, /*seed=*/1'000'000 + upgraded));
    ASSERT_EQ(added.status, 0) << added.err;
    WaitUntil("a checkpoint", [&] { return Must(link->Describe("plbf_log")).first > last; });
    EXPECT_TRUE(FailsWith(ClientOf({0}).CompactFilter("a").status(), absl::StatusCode::kUnavailable,
                          "upgrade that one"));
    expect_all_keys_at(0);
    // An empty replica starts from that checkpoint.
    Start(kReplicas);
    expect_all_keys_at(kReplicas);
    Wipe(kReplicas);
    Start(upgraded);
  }

  WaitUntil("writes resume",
            [&] { return write("add", RandomKeys(10, /*seed=*/2'000'000)).status == 0; });
  for (size_t place = 0; place < kReplicas; ++place) {
    WaitUntil("a compaction", [&] { return ClientOf({place}).CompactFilter("a").ok(); });
    expect_all_keys_at(place);
  }
}

TEST_F(ClusterUpgrade, ANewerReplicaNamesTheOlderOneAndWritesOnlyOnceItIsGone) {
  Start(0);
  const KeyList keys = RandomKeys(10, /*seed=*/1);
  const KeyList added = RandomKeys(10, /*seed=*/2);
  BuildExact(ClientOf({0}), "a", keys);
  std::stringstream file;
  Must(ClientOf({0}).ExportFilter("a", file));
  const BuildInfo running = StartSlowBuild(ClientOf({0}), "b");

  UseProgram(NextReleasePath("plbfd"));
  Start(1);
  const Client newer = ClientOf({1});
  for (const absl::Status& status :
       {newer.AddKeys("a", added.batch().keys).status(),
        newer.AddToAllowlist("a", keys.batch().keys).status(),
        newer.StartBuild("a").Commit().status(), newer.ImportFilter("a", file).status(),
        newer.ActivateVersion("a", 1).status(), newer.DeleteFilter("a"), newer.DeleteFilter("b")}) {
    EXPECT_TRUE(
        FailsWith(status, absl::StatusCode::kUnavailable, AddressesOf({0}) + "), of release"));
  }
  EXPECT_NE(Must(newer.GetBuild(running.id)).state, BuildState::kCancelled);
  Must(newer.CancelBuild(running.id));
  Must(newer.CheckHealth());
  EXPECT_EQ(Ask(newer, "a", keys), AllMaybe(keys));

  // An older replica that was taken for dead must not answer without the writes that it missed.
  replica(0).Signal(SIGSTOP);
  WaitUntil("writes resume", [&] { return newer.AddKeys("a", added.batch().keys).ok(); });
  replica(0).Signal(SIGCONT);
  WaitUntil("it stop", [&] { return Mentions(replica(0).err(), "stopped following"); });
  EXPECT_TRUE(FailsWith(ClientOf({0}).Query("a", added.batch().keys).status(),
                        absl::StatusCode::kUnavailable, "upgrade this plbfd"));
  UseProgram(PlbfdPath());
  Launch(0).ExpectRefusalToStart("upgrade this plbfd");
}

}  // namespace
}  // namespace plbf
