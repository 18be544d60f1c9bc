#include <algorithm>
#include <chrono>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "server/store/store.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterExact = SmallClusterTest;
using ClusterAllowlist = SmallClusterTest;

TEST_F(ClusterExact, QueriesAreRightOnAReplicaWhileAnotherCompactsAndRollsBack) {
  StartAll(2);
  const Client writer = ClientOf({0});
  const Client reader = ClientOf({1});
  const KeyList all = RandomKeys(20'000, /*seed=*/1);
  std::vector<bool> expected(all.size());
  std::fill_n(expected.begin(), 10'000, true);
  for (int version = 1; version <= 2; ++version) {
    Must(writer.WaitForBuild(
        Submit(writer, "a", {all.Slice(0, 10'000)}, {.plan = {.fpr = 0.3}}).id));
  }
  for (size_t round = 0; round < 10; ++round) {
    const size_t first = 100 * round;
    Must(writer.RemoveKeys("a", all.Slice(first, first + 100).batch().keys));
    Must(writer.AddKeys("a", all.Slice(10'000 + first, 10'100 + first).batch().keys));
    std::fill_n(expected.begin() + first, 100, false);
    std::fill_n(expected.begin() + 10'000 + first, 100, true);
    const FilterInfo after = Must(round % 3 == 2 ? writer.ActivateVersion("a", 1 + round % 2)
                                                 : writer.CompactFilter("a"));
    const QueryOptions options = {.min_position = after.position, .exact = true};
    EXPECT_TRUE(Must(reader.Query("a", all.batch().keys, {}, options)).maybe == expected) << round;
  }
}

TEST_F(ClusterExact, QueriesFailOnAReplicaThatCannotGetTheRecords) {
  Start(0);
  const KeyList keys = RandomKeys(100, /*seed=*/1);
  BuildExact(ClientOf({0}), "a", keys);
  Kill(0);
  const uint64_t records =
      ServingVersion(Must(Must(Store::Open(folder().Path("0/store")))->View("a")).metadata())
          .records_blob()
          .id();
  Must(nats().Connect()->PurgeSubjects("plbf_blobs", fmt::format("plbf.blobs.{:016x}.*", records)));
  Start(1);
  const auto ask_exactly = [&] {
    return ClientOf({1}).Query("a", keys.batch().keys, {}, {.exact = true});
  };
  EXPECT_EQ(Ask(ClientOf({1}), "a", keys), AllMaybe(keys));
  EXPECT_TRUE(FailsWith(ask_exactly().status(), absl::StatusCode::kUnavailable,
                        "does not have the version's records"));

  Start(0);  // It stores them in NATS again.
  WaitUntil("the records", [&] { return ask_exactly().ok(); });
  EXPECT_EQ(Must(ask_exactly()).maybe, AllMaybe(keys));
}

TEST_F(ClusterAllowlist, AndAddsCoverNetworksOnAReplicaThatJoinsLater) {
  Start(0);
  const Client writer = ClientOf({0});
  KeyList keys;
  keys.Add("192.0.2.0/24");
  Must(writer.WaitForBuild(Submit(writer, "a", {keys}, {.key_type = KeyType::kIp}).id));
  using Keys = std::vector<std::string_view>;
  Must(writer.AddKeys("a", Keys{"198.51.96.0/20"}));
  const Position position = Must(writer.AddToAllowlist("a", Keys{"192.0.2.128/25"}));

  Start(1);
  const Client reader = ClientOf({1});
  const QueryOptions options = {.min_position = position, .exact = true, .with_matches = true};
  EXPECT_EQ(Must(reader.Query("a", Keys{"192.0.2.1", "192.0.2.200", "198.51.100.7"}, {}, options))
                .matches,
            (std::vector<std::string>{"192.0.2.0/24", "", "198.51.96.0/20"}));
  EXPECT_EQ(Must(reader.WaitForBuild(Submit(reader, "a", {keys}).id)).result->key_type,
            KeyType::kIp);
}

TEST_F(ClusterAllowlist, ReachesReplicasAndTheirWatchersAlsoThroughACheckpoint) {
  StartAll(2);
  KeyList keys = RandomKeys(100'000, /*seed=*/1);
  for (char letter = 'a'; letter <= 'z'; ++letter) keys.Add(std::string(65'536, letter));
  const Client writer = ClientOf({0});
  BuildExact(writer, "a", keys);
  const WatchedFilter watched = Must(ClientOf({1}).Watch("a"));
  Must(writer.AddToAllowlist("a", keys.batch().keys));
  const Position position = Must(writer.RemoveFromAllowlist("a", keys.Slice(0, 10).batch().keys));
  std::vector<bool> expected(keys.size());
  std::fill_n(expected.begin(), 10, true);

  const auto link = nats().Connect();
  WaitUntil("the log be trimmed", [&] { return Must(link->Describe("plbf_log")).first > 1; });
  Start(2);
  for (const size_t place : {0, 1, 2}) {
    const Client client = ClientOf({place});
    EXPECT_TRUE(Must(client.Query("a", keys.batch().keys, {}, {.min_position = position})).maybe ==
                expected)
        << place;
    EXPECT_EQ(Must(client.ListAllowlist("a")).size(), keys.size() - 10);
  }
  Must(watched.WaitFor(position, std::chrono::minutes(2)));
  EXPECT_TRUE(Must(watched.Query(keys.batch().keys)).maybe == expected);
}

}  // namespace
}  // namespace plbf
