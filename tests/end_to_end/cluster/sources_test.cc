#include <algorithm>
#include <chrono>
#include <cstddef>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterSources = SmallClusterTest;

TEST_F(ClusterSources, OfPodsThatAllCreateTheFilterOnlyOneDoes) {
  StartAll(3);
  const KeyList keys = RandomKeys(3, /*seed=*/1);
  std::vector<BuildUpload> uploads;
  std::vector<std::string> builds;
  for (size_t pod = 0; pod < 3; ++pod) {
    uploads.push_back(ClientOf({pod}).StartBuild("ids", {.if_absent = true}));
    uploads.back().AddKey(keys.keys()[pod]);
  }
  builds.reserve(uploads.size());
  for (BuildUpload& upload : uploads) builds.push_back(Must(upload.Commit()).id);

  const Client client = ClientOf({0});
  const auto changed = [&](const std::string& id) {
    return !Must(client.WaitForBuild(id)).unchanged;
  };
  EXPECT_EQ(std::ranges::count_if(builds, changed), 1);
  EXPECT_EQ(Must(client.ListVersions("ids")).size(), 1);
  EXPECT_EQ(Must(client.GetFilter("ids")).key_count, 1);
}

TEST_F(ClusterSources, TimesAndNotesReachANewReplica) {
  StartAll(2);
  const KeyList keys = RandomKeys(4, /*seed=*/1);
  const Client first = ClientOf({0});
  BuildExact(first, "f", keys.Slice(0, 1));
  Must(first.AddKeys("f", keys.Slice(2, 3).batch().keys, {},
                     {.ttl = std::chrono::hours(1), .note = "why"}));
  Must(first.AddKeys("f", keys.Slice(3, 4).batch().keys, {}, {.ttl = std::chrono::seconds(1)}));
  BuildUpload upload = ClientOf({1}).StartBuild("f");
  upload.StartSource("other");
  upload.AddKey(keys.keys()[1]);
  const Position built = Must(first.WaitForBuild(Must(upload.Commit()).id)).result->position;

  Start(2);
  const Client last = ClientOf({2});
  WaitUntil("the sweep",
            [&] { return Ask(last, "f", keys) == std::vector{true, true, true, false}; });
  const QueryOptions options = {.min_position = built, .explain = true};
  const std::vector<Explanation> reasons =
      Must(last.Query("f", keys.batch().keys, {}, options)).explanations;
  EXPECT_EQ(reasons, Must(first.Query("f", keys.batch().keys, {}, options)).explanations);
  EXPECT_EQ(reasons[1].sources, std::vector<std::string>{"other"});
  EXPECT_EQ(reasons[2].note, "why");
  EXPECT_EQ(*reasons[2].expire_time - *reasons[2].add_time, std::chrono::hours(1));
}

}  // namespace

}  // namespace plbf
