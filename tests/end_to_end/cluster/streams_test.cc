// What the streams hold, and what goes from them.

#include <csignal>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "server/cluster/blob_stream.h"
#include "server/cluster/envelope.h"
#include "server/cluster/nats.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterStreams = ClusterTest;
using ClusterStorage = SmallClusterTest;
using ClusterBlobs = SmallClusterTest;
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
    // A snapshot, a recipe and records for each filter, the listings of one, and a checkpoint.
    const size_t blobs = Must(link->Describe("plbf_blobs", "plbf.blobs.*.here")).subjects.size();
    return log.first > frozen_at + 10 && log.bytes < 500'000 && blobs == 8;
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

TEST_F(ClusterBlobs, ALargeBlobIsDeletedWithoutItsNeighbour) {
  Nats connection({.urls = {nats().urls()}, .copies = 1}, NatsLink::Connect);
  const auto link = Must(connection.Link());
  Must(link->Create(BlobStream::SpecFor(connection.options())));
  BlobStream blobs(connection);
  constexpr size_t kChunks = 200;
  const auto write = [](const ByteSink& sink) {
    for (size_t i = 0; i < kChunks; ++i) Must(sink("chunk"));
    return absl::OkStatus();
  };
  for (const uint64_t id : {1, 2}) Must(blobs.Put(id, write, {}));
  Must(blobs.Delete(2));
  EXPECT_EQ(Must(blobs.List()).all, std::set<uint64_t>{1});
  EXPECT_EQ(Must(link->Describe("plbf_blobs")).messages, kChunks + 2);  // With its two markers.
}

// Fills NATS with builds, and returns the error of a write.
absl::Status FillNats(const Client& client) {
  for (int i = 0; i < 100; ++i) {
    BuildUpload upload = client.StartBuild("large" + std::to_string(i));
    const KeyList keys = RandomKeys(20'000, i);
    for (const std::string& key : keys.keys()) upload.AddKey(key);
    const absl::StatusOr<BuildInfo> build = upload.Commit();
    if (!build.ok() || !client.WaitForBuild(build->id).ok()) break;
  }
  absl::Status added;
  for (int i = 0; added.ok(); ++i)
    added = client.AddKeys("large0", RandomKeys(1000, 100 + i).batch().keys).status();
  return added;
}

TEST_F(ClusterStorage, ThatIsFullGetsRoomFromADrop) {
  nats().Kill(0);
  nats().SetJetStreamSettings("max_file_store: 3MB");
  nats().Start(0);
  Start(0, {"--compact-after-seconds", "100000"});
  const Client client = ClientOf({0});
  EXPECT_TRUE(FailsWith(FillNats(client), absl::StatusCode::kResourceExhausted, "max_file_store"));
  WaitUntil("even heartbeats fail", [&] { return Mentions(replica(0).err(), "cannot write"); });

  WaitUntil("a drop", [&] {
    const absl::Status dropped = client.DeleteFilter("large1");
    if (absl::IsResourceExhausted(dropped)) {
      // Only that version counts deleted data until it is restarted.
      EXPECT_TRUE(nats().Is29());
      nats().Kill(0);
      nats().Start(0);
    }
    return dropped.ok();
  });
  Must(client.AddKeys("large0", RandomKeys(10, 1).batch().keys));
}

TEST_F(ClusterStreams, ThatAreOverTheServersLimitWorkAgainOnceItIsRaised) {
  const auto restart_with_limit = [&](const std::string& limit) {
    nats().SetJetStreamSettings("max_file_store: " + limit);
    for (size_t node = 0; node < nats().size(); ++node) nats().Kill(node);
    for (size_t node = 0; node < nats().size(); ++node) nats().Start(node);
  };
  Start(0);
  const Client client = ClientOf({0});
  const KeyList keys = RandomKeys(100'000, 1);
  BuildExact(client, "a", keys);
  nats().AwaitAllCurrent();
  restart_with_limit("1MB");
  const KeyList more = RandomKeys(10, 2);
  WaitUntil("the cause be named", [&] {
    return Mentions(client.AddKeys("a", more.batch().keys).status().ToString(), "full");
  });
  EXPECT_TRUE(Ask(client, "a", keys) == AllMaybe(keys));

  restart_with_limit("100MB");
  WaitUntil("a drop", [&] {
    const absl::Status dropped = client.DeleteFilter("a");
    return dropped.ok() || absl::IsNotFound(dropped);
  });
}

TEST_F(ClusterStorage, ThatNatsHasLostIsRestoredFromAReplica) {
  Start(0, {"--compact-after-seconds", "100000"});
  const Client client = ClientOf({0});
  KeyList keys = RandomKeys(100'000, 1);
  BuildExact(client, "a", keys);
  const KeyList added = RandomKeys(80'000, 2);
  BuildExact(client, "b", {});
  Must(client.AddKeys("b", added.batch().keys));
  WaitUntil("a checkpoint", [&] { return Must(nats().Connect()->Describe("plbf_log")).first > 1; });
  const auto expect_new_replica_works = [&] {
    Wipe(1);
    Start(1);
    WaitUntil("its own copy", [&] { return replica(1).Metric("plbf_replica_missing_bytes") == 0; });
    WaitUntil("an answer", [&] { return ClientOf({1}).Query("a", {}).ok(); });
    EXPECT_TRUE(Ask(ClientOf({1}), "a", keys) == AllMaybe(keys));
    Kill(1);
  };

  nats().Kill(0);
  std::filesystem::remove_all(nats().store_folder(0) + "/jetstream/$G/streams/plbf_blobs");
  nats().Start(0);
  expect_new_replica_works();
  EXPECT_TRUE(Mentions(replica(0).err(), "NATS has lost the stream plbf_blobs"));

  // No listing shows a missing chunk, so the new replica has to report it.
  Must(nats().Connect()->PurgeSubjects("plbf_blobs", "plbf.blobs.*.1"));
  expect_new_replica_works();
}

TEST_F(ClusterStorage, ThatNoReplicaHasCanBeBuiltAgain) {
  Start(0);
  const KeyList keys = RandomKeys(100, 1);
  BuildExact(ClientOf({0}), "a", keys);
  Wipe(0);
  Must(nats().Connect()->PurgeSubjects("plbf_blobs", "plbf.blobs.>"));
  Start(0);
  EXPECT_TRUE(FailsWith(ClientOf({0}).Query("a", keys.batch().keys).status(),
                        absl::StatusCode::kUnavailable, "not in NATS"));
  EXPECT_EQ(replica(0).Metric(R"(plbf_filter_damaged{filter="a"})"), 1);
  BuildExact(ClientOf({0}), "a", keys);
  EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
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
  Event kindless;
  kindless.set_id(1);
  std::string damaged = EncodeEvent(kindless);
  damaged.back() ^= 1;
  for (const auto& [name, message] :
       {std::pair("event", EncodeEvent(kindless)), {"checksum", damaged}}) {
    Wipe(0);
    Start(0, {"--nats-name", name});
    const KeyList keys = RandomKeys(10, 1);
    BuildExact(ClientOf({0}), "a", keys);
    Must(nats().Connect()->Publish(std::string(name) + ".log", message));
    WaitUntil("it stop", [&] { return Mentions(replica(0).err(), "stopped following"); });
    EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
    EXPECT_FALSE(ClientOf({0}).CheckHealth().ok());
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
