// Replicas that lag, or have lost NATS.

#include <array>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <sstream>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "core/parallel/periodic_task.h"
#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/paths.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;
using ClusterLag = ClusterTest;
using ClusterOutage = SmallClusterTest;

TEST_F(ClusterLag, AWriterNeverGetsNoFromAReplicaThatIsBehind) {
  // Replica 1 knows of one NATS server only, and replica 0 of the others.
  Start(0, {"--nats", nats().address(0) + "," + nats().address(2)});
  Start(1, {"--nats", nats().address(1)});
  const KeyList keys = RandomKeys(10, 1);
  const Client writer = ClientOf({0, 1});
  BuildExact(writer, "a", {});
  Must(ClientOf({1}).GetFilter("a"));
  // Calls take turns, so one of these begins at replica 1.
  const Client watching = ClientOf({0, 1});
  const std::array watchers = {Must(watching.Watch("a")), Must(watching.Watch("a"))};
  nats().Signal(1, SIGSTOP);

  const Position written = Must(writer.AddKeys("a", keys.batch().keys));
  const Client behind = ClientOf({1});
  EXPECT_EQ(Ask(behind, "a", keys), std::vector(10, false));
  EXPECT_TRUE(
      FailsWith(behind.Query("a", keys.batch().keys, {}, {.min_position = written}).status(),
                Code::kUnavailable, "behind"));
  const Client reader = ClientOf({0, 1});
  for (int i = 0; i < 4; ++i) {
    EXPECT_EQ(Ask(writer, "a", keys), AllMaybe(keys));
    EXPECT_EQ(Must(reader.Query("a", keys.batch().keys, {}, {.min_position = written})).maybe,
              AllMaybe(keys));
  }

  for (const WatchedFilter& watched : watchers)
    Must(watched.WaitFor(written, std::chrono::minutes(1)));
  // What cannot be repeated avoids it, and a file is never behind.
  std::ostringstream file;
  for (int i = 0; i < 2; ++i) Must(ClientOf({0, 1}).ExportFilter("a", file));
  EXPECT_TRUE(absl::IsUnavailable(behind.ExportFilter("a", file)));

  const auto cli = [&](const std::string& servers, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {PlbfPath(), "--server", servers});
    return RunProgram(arguments);
  };
  const std::string word =
      nlohmann::json::parse(cli(AddressesOf({0, 1}), {"add", "a", "k", "--json"}).out)["position"];
  ExpectFailure(cli(AddressesOf({1}), {"query", "a", "k", "--min-position", word}), 1, "behind");
  EXPECT_EQ(cli(AddressesOf({1, 0}), {"query", "a", "k", "--min-position", word}).out,
            "maybe\tk\n");

  nats().Signal(1, SIGCONT);
  WaitUntil("it catch up", [&] { return Ask(behind, "a", keys) == AllMaybe(keys); });
}

TEST_F(ClusterLag, ClientsLeaveAReplicaThatHasLostNatsWhichThenStopsAnswering) {
  const std::string majority = nats().address(0) + "," + nats().address(2);
  Start(0, {"--nats", majority});
  Start(1, {"--nats", nats().address(1)});
  Start(2, {"--nats", majority});
  BuildExact(ClientOf({0}), "a", {});
  Must(ClientOf({1}).GetFilter("a"));
  nats().Kill(1);
  const KeyList keys = RandomKeys(10, 1);
  const KeyBatch batch = keys.batch();
  WaitUntil("a write", [&] { return ClientOf({0}).AddKeys("a", batch.keys).ok(); });
  WaitUntil("it be stale", [&] {
    return replica(1).Metric("plbf_replica_staleness_seconds") > 3 &&
           Ask(ClientOf({2}), "a", keys) == AllMaybe(keys);
  });

  const Client reader = ClientOf({0, 1, 2});
  for (int i = 0; i < 150; ++i) {
    ASSERT_EQ(Must(reader.Query("a", batch.keys, {}, {.exact = i % 2 == 0})).maybe, AllMaybe(keys));
    QueryStream stream = reader.StartQueries("a");
    Must(stream.Send(batch.keys));
    ASSERT_EQ(Must(stream.Receive()).maybe, AllMaybe(keys));
  }
  WaitUntil("the default limit", [&] { return !ClientOf({1}).CheckHealth().ok(); });
  EXPECT_TRUE(FailsWith(ClientOf({1}).Query("a", batch.keys).status(), Code::kUnavailable,
                        "--max-staleness-seconds is 30"));
}

TEST_F(ClusterLag, AnElectionFailsNoQuery) {
  StartAll(3);
  const KeyList keys = RandomKeys(10, 1);
  BuildExact(ClientOf({0}), "a", keys);
  for (const size_t place : {1, 2}) Must(ClientOf({place}).GetFilter("a"));
  const Client client = ClientOf({0, 1, 2});
  const Client of_one = ClientOf({1});
  const WatchedFilter watched = Must(client.Watch("a"));
  nats().AwaitAllCurrent();
  nats().Kill(nats().LeaderOf("plbf_log"));
  const std::jthread asking([&](const std::stop_token& stop) {
    while (Pause(std::chrono::milliseconds(10), stop).ok()) {
      for (const auto& answers :
           {client.Query("a", keys.batch().keys), of_one.Query("a", keys.batch().keys),
            watched.Query(keys.batch().keys)})
        ASSERT_EQ(answers.value_or(Answers()).maybe, AllMaybe(keys)) << answers.status();
    }
  });
  for (const size_t place : {0, 1, 2})
    WaitUntil("a write", [&] { return ClientOf({place}).AddKeys("a", {}).ok(); });
}

TEST_F(ClusterOutage, QueriesGoOnAndWritesFailUntilNatsIsBack) {
  const std::vector<std::string> no_limit = {"--max-staleness-seconds", "0"};
  Start(0, no_limit);
  Start(1, {"--max-staleness-seconds", "2"});
  const KeyList keys = RandomKeys(100, 1);
  const Client client = ClientOf({0});
  const Client strict = ClientOf({1});
  BuildExact(client, "a", keys);
  const KeyList more = RandomKeys(100, 2);
  nats().Kill(0);

  EXPECT_TRUE(
      FailsWith(client.AddKeys("a", more.batch().keys).status(), Code::kUnavailable, "NATS"));
  EXPECT_TRUE(FailsWith(client.StartBuild("b").Commit().status(), Code::kUnavailable, "NATS"));
  EXPECT_TRUE(FailsWith(client.DeleteFilter("a"), Code::kUnavailable, "NATS"));
  EXPECT_TRUE(FailsWith(client.GetFilter("b").status(), Code::kUnavailable, "NATS"));
  EXPECT_EQ(Must(client.GetFilter("a")).key_count, 100);
  EXPECT_EQ(Ask(client, "a", keys), AllMaybe(keys));
  WaitUntil("the bound", [&] { return !strict.CheckHealth().ok(); });
  EXPECT_TRUE(FailsWith(strict.Query("a", keys.batch().keys).status(), Code::kUnavailable,
                        "--max-staleness-seconds"));
  EXPECT_GT(replica(1).Metric("plbf_replica_staleness_seconds"), 2);

  // A copy that once was whole serves after a restart. An empty one does not, and can be stopped.
  Launch(2);
  Launch(3);
  Start(0, no_limit);
  EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
  EXPECT_TRUE(absl::IsUnavailable(ClientOf({2}).CheckHealth()));
  replica(3).Signal(SIGTERM);
  EXPECT_EQ(replica(3).Wait(), 0);

  nats().Start(0);
  replica(2).AwaitListening();
  EXPECT_EQ(Ask(ClientOf({2}), "a", keys), AllMaybe(keys));
  WaitUntil("writes work", [&] { return client.AddKeys("a", more.batch().keys).ok(); });
  WaitUntil("the strict one answer", [&] {
    return strict.Query("a", more.batch().keys).value_or(Answers()).maybe == AllMaybe(more);
  });
  WaitUntil("no lag", [&] { return replica(1).Metric("plbf_replica_lag_events") == 0; });
}

TEST_F(ClusterOutage, AReplicaNeverFollowsALogThatHasLostItsEvents) {
  Start(0);
  const KeyList keys = RandomKeys(100, 1);
  BuildExact(ClientOf({0}), "a", keys);
  Must(ClientOf({0}).CompactFilter("a"));
  nats().Kill(0);
  std::filesystem::remove_all(nats().store_folder(0));
  nats().Start(0);
  Start(1);  // Makes new streams.
  WaitUntil("the new log grow past the old", [&] {
    Must(ClientOf({1}).ListFilters());
    return Mentions(replica(0).err(), "stopped following");
  });
  EXPECT_FALSE(ClientOf({0}).CheckHealth().ok());
  EXPECT_TRUE(FailsWith(ClientOf({0}).AddKeys("a", keys.batch().keys).status(), Code::kUnavailable,
                        "--resync"));
  Launch(0).ExpectRefusalToStart("NATS has lost events");
}

TEST_F(ClusterLag, AReplicaLeavesANatsServerThatIsCutOffFromItsPeers) {
  Start(1);
  BuildExact(ClientOf({1}), "a", {});
  nats().AwaitAllCurrent();
  const size_t attached = nats().ServerOfTheReplica();
  nats().SetCutOff(attached, true);

  const KeyList keys = RandomKeys(10, 1);
  WaitUntil("a write", [&] { return ClientOf({1}).AddKeys("a", keys.batch().keys).ok(); });
  EXPECT_TRUE(Mentions(replica(1).err(), "leaving the NATS server " + nats().address(attached)));
}

}  // namespace
}  // namespace plbf
