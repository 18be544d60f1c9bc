// What the streams hold, and what goes from them.

#include <csignal>
#include <cstddef>
#include <cstdint>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "server/cluster/envelope.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterStreams = ClusterTest;
using ClusterEvents = SmallClusterTest;

TEST_F(ClusterStreams, ShrinkAndStillBringReplicasUpToDate) {
  const std::vector<std::string> flags = {"--compact-after-seconds", "100000"};
  StartAll(3, flags);
  const Client client = ClientOf({0, 1});
  KeyList keys = RandomKeys(50'000, 1);
  BuildExact(client, "gone", RandomKeys(200'000, 2));
  BuildExact(client, "a", keys);
  BuildExact(client, "uncompacted", {});
  Must(ClientOf({2}).GetFilter("a"));
  replica(2).Signal(SIGSTOP);
  const auto link = nats().Connect();
  const uint64_t frozen_at = Must(link->Describe("plbf_log")).last;

  Must(client.DeleteFilter("gone"));
  const KeyList more = RandomKeys(100'000, 3);
  const Position added = Must(client.AddKeys("a", more.batch().keys, {}, {.request_id = "once"}));
  keys.Append(more);
  Must(client.CompactFilter("a"));
  const KeyList pending = RandomKeys(100, 4);
  Must(client.AddKeys("a", pending.batch().keys));
  Must(client.AddKeys("uncompacted", pending.batch().keys));
  keys.Append(pending);
  std::ostringstream needed;
  Must(client.ExportFilter("a", needed, {.with_records = true}));
  WaitUntil("the streams shrink", [&] {
    const StreamState log = Must(link->Describe("plbf_log"));
    // A snapshot, a recipe and records for each filter, and one checkpoint.
    const size_t blobs = Must(link->Describe("plbf_blobs", "plbf.blobs.*.here")).subjects.size();
    return log.first > frozen_at + 10 && log.bytes < 500'000 && blobs == 7;
  });
  EXPECT_LT(Must(link->Describe("plbf_blobs")).bytes, needed.str().size() + 2'000'000);

  replica(2).Signal(SIGCONT);
  Start(3, flags);
  WaitUntil("the frozen one catch up", [&] { return StateOf(2) == StateOf(0); });
  EXPECT_TRUE(Mentions(replica(3).err(), "checkpoint"));
  for (size_t place = 0; place < 4; ++place) {
    const Client one = ClientOf({place});
    EXPECT_TRUE(Ask(one, "a", keys) == AllMaybe(keys));
    EXPECT_EQ(Ask(one, "uncompacted", pending), AllMaybe(pending));
    EXPECT_EQ(Must(one.AddKeys("a", more.batch().keys, {}, {.request_id = "once"})).offset,
              added.offset);
    EXPECT_EQ(StateOf(place), StateOf(0));
  }
}

TEST_F(ClusterStreams, ThatAreFullFailABuildAndGetTheRoomBack) {
  StartAll(2, {"--nats-max-blob-bytes", "5MB"});
  const Client client = ClientOf({0});
  for (int round = 0; round < 2; ++round) {
    const BuildInfo large = Submit(client, "a", RandomSet(300'000, 0, 0));
    EXPECT_TRUE(FailsWith(client.WaitForBuild(large.id).status(),
                          absl::StatusCode::kResourceExhausted, "storage"));
    const KeyList keys = RandomKeys(20'000, round);
    const Position built = BuildExact(client, "a", keys).position;
    EXPECT_TRUE(
        Must(ClientOf({1}).Query("a", keys.batch().keys, {}, {.min_position = built})).maybe ==
        AllMaybe(keys));
  }
}

// A publish that times out is sent again, and the first may arrive at any later time.
TEST_F(ClusterEvents, ThatAreStoredTwiceChangeNothing) {
  StartAll(2, {"--compact-after-seconds", "100000"});
  const Client client = ClientOf({0, 1});
  const KeyList keys = RandomKeys(100, 1);
  BuildExact(client, "a", {});
  Must(client.DeleteFilter("a"));
  BuildExact(client, "a", {});
  Must(client.RemoveKeys("a", keys.batch().keys));
  Must(client.CompactFilter("a"));
  BuildExact(client, "a", {});
  Must(client.ActivateVersion("a", 1));
  Must(client.ActivateVersion("a", 2));
  Must(client.AddKeys("a", keys.batch().keys));
  const std::string before = StateOf(0);

  const auto link = nats().Connect();
  const uint64_t last = Must(link->Describe("plbf_log")).last;
  for (uint64_t i = 0; i < 2 * last; ++i) {
    Must(link->Publish("plbf.log", Must(link->Get("plbf_log", i < last ? i + 1 : 2 * last - i))));
  }
  Start(2, {"--compact-after-seconds", "100000"});
  for (size_t place = 0; place < 3; ++place) EXPECT_EQ(StateOf(place), before);
  Must(client.CompactFilter("a"));  // The leases that came again are released.
  EXPECT_EQ(Ask(client, "a", keys), AllMaybe(keys));
}

TEST_F(ClusterEvents, ThatCannotBeUnderstoodAreNeverPassedOver) {
  Event newer;
  newer.set_id(1);
  std::string damaged = EncodeEvent(newer);
  damaged.back() ^= 1;
  for (const auto& [name, message] :
       {std::pair("newer", EncodeEvent(newer)), {"checksum", damaged}}) {
    Wipe(0);
    Start(0, {"--nats-name", name});
    const KeyList keys = RandomKeys(10, 1);
    BuildExact(ClientOf({0}), "a", keys);
    Must(nats().Connect()->Publish(std::string(name) + ".log", message));
    WaitUntil("it stop", [&] { return Mentions(replica(0).err(), "stopped following"); });
    EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
    Launch(0, {"--nats-name", name}).ExpectRefusalToStart(name);
  }
}

TEST_F(ClusterEvents, WithADamagedChunkGiveAnErrorAndNeverNo) {
  Start(0);
  const KeyList keys = RandomKeys(1000, 1);
  BuildExact(ClientOf({0}), "a", keys);
  const auto link = nats().Connect();
  for (const std::string& subject : Must(link->Describe("plbf_blobs", "plbf.blobs.*.0")).subjects) {
    std::string chunk = Must(link->GetLast("plbf_blobs", subject));
    chunk[chunk.size() / 2] ^= 1;
    Must(link->Publish(subject, chunk));
  }
  Start(1);
  EXPECT_TRUE(FailsWith(ClientOf({1}).Query("a", keys.batch().keys).status(),
                        absl::StatusCode::kDataLoss, "checksum"));
  const Client both = ClientOf({0, 1});
  for (int i = 0; i < 2; ++i) EXPECT_EQ(Ask(both, "a", keys), AllMaybe(keys));
}

}  // namespace
}  // namespace plbf
