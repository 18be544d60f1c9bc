#include <csignal>
#include <cstddef>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterBuilds = SmallClusterTest;
using Code = absl::StatusCode;

TEST_F(ClusterBuilds, AreFollowedAndCancelledFromAnotherReplica) {
  StartAll(2);
  const Client other = ClientOf({1});
  const BuildInfo slow = StartSlowBuild(ClientOf({0}), "a");
  WaitUntil("the progress",
            [&] { return Must(other.GetBuild(slow.id)).phase == BuildPhase::kPlan; });
  const BuildInfo next = Submit(other, "a", RandomSet(10, 0, 0));
  Must(other.WaitForBuild(Submit(other, "b", {}).id));
  EXPECT_EQ(Must(other.GetBuild(next.id)).state, BuildState::kQueued);

  EXPECT_EQ(Must(other.CancelBuild(slow.id)).state, BuildState::kCancelled);
  EXPECT_EQ(Must(ClientOf({0}).WaitForBuild(next.id)).result->version, 1);
  EXPECT_EQ(replica(0).Metric(R"(plbf_builds_total{result="cancelled"})"), 1);
  EXPECT_EQ(replica(1).Metric(R"(plbf_builds_total{result="cancelled"})"), 0);
  // It would wait for a build that still ran.
  replica(0).Signal(SIGTERM);
  EXPECT_EQ(replica(0).Wait(), 0);
}

TEST_F(ClusterBuilds, AreFoundAtOnceByAnyClientOfAnyReplica) {
  StartAll(2);
  const Client other = ClientOf({1});
  const KeyList keys = RandomKeys(50'000, 1);  // The other takes a moment to load so many.
  for (const std::string name : {"a", "b", "c", "d"}) {
    BuildExact(ClientOf({0}), name, keys);
    if (name < "c") {
      EXPECT_TRUE(Ask(other, name, keys.Slice(0, 1))[0]);
    } else {
      EXPECT_EQ(other.Watch(name).status(), absl::OkStatus());
    }
  }
  EXPECT_TRUE(absl::IsNotFound(other.Query("e", keys.batch().keys).status()));
}

TEST_F(ClusterBuilds, OfADeadReplicaFailAndLetTheNextRun) {
  StartAll(2);
  const Client client = ClientOf({0, 1});
  const BuildInfo slow = StartSlowBuild(ClientOf({0}), "a");
  const BuildInfo next = Submit(ClientOf({1}), "a", RandomSet(10, 0, 0));
  Kill(0);
  EXPECT_TRUE(FailsWith(client.WaitForBuild(slow.id).status(), Code::kAborted, "interrupted"));
  EXPECT_EQ(Must(client.WaitForBuild(next.id)).result->key_count, 10);
  EXPECT_EQ(replica(1).Metric(R"(plbf_builds_total{result="failed"})"), 1);
  Start(0);
  EXPECT_EQ(StateOf(0), StateOf(1));
}

TEST_F(ClusterBuilds, OfOneNameEndInTheOrderOfTheirCommitsEverywhere) {
  StartAll(3);
  std::vector<std::jthread> builders(3);
  for (size_t place = 0; place < builders.size(); ++place) {
    builders[place] = std::jthread([this, place] {
      for (size_t round = 1; round <= 4; ++round)
        BuildExact(ClientOf({place}), "a", RandomKeys(1000 * place + round, place));
    });
  }
  builders.clear();
  const std::vector<BuildInfo> builds = Must(ClientOf({0}).ListBuilds());
  ASSERT_EQ(builds.size(), 12);
  for (size_t i = 0; i < 12; ++i) EXPECT_EQ(builds[i].result->version, 12 - i);
  for (size_t place = 0; place < 3; ++place) {
    EXPECT_EQ(Must(ClientOf({place}).GetFilter("a")).key_count, builds[0].result->key_count);
    EXPECT_EQ(StateOf(place), StateOf(0));
  }
}

TEST_F(ClusterBuilds, KeepWritesToOtherReplicasThroughRollbacksAndRacingImports) {
  StartAll(3);
  const KeyList first = RandomKeys(100, 1);
  const KeyList during = RandomKeys(100'000, 2);  // Several events.
  BuildExact(ClientOf({0}), "a", first);
  BuildUpload upload = ClientOf({1}).StartBuild("a", {.shrink = {.accept_shrink = true}});
  Must(ClientOf({2}).AddKeys("a", during.batch().keys));
  Must(ClientOf({0}).CompactFilter("a"));
  const Client client = ClientOf({0, 1, 2});
  Must(client.WaitForBuild(Must(upload.Commit()).id));
  for (int i = 0; i < 3; ++i) {
    EXPECT_TRUE(Ask(client, "a", during) == AllMaybe(during));
    EXPECT_EQ(Ask(client, "a", first), std::vector(100, false));
  }
  Must(client.ActivateVersion("a"));
  for (int i = 0; i < 3; ++i) EXPECT_EQ(Ask(client, "a", first), AllMaybe(first));

  std::ostringstream file;
  Must(client.ExportFilter("a", file, {.with_records = true}));
  std::vector<std::jthread> importers(6);
  for (size_t i = 0; i < importers.size(); ++i) {
    importers[i] = std::jthread([&, i] {
      std::istringstream copy(file.str());
      Must(ClientOf({i % 3}).ImportFilter("b", copy));
    });
  }
  importers.clear();
  EXPECT_EQ(Must(client.GetFilter("b")).version, 6);
  Must(client.DeleteFilter("a"));
  for (size_t place = 0; place < 3; ++place) EXPECT_EQ(StateOf(place), StateOf(0));
}

}  // namespace
}  // namespace plbf
