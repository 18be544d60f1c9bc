#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterReplans = SmallClusterTest;

TEST_F(ClusterReplans, ReachAllReplicas) {
  StartAll(2);
  const Client first = ClientOf({0});
  const DataSet set = ScoredSet(20'000, 50'000, 0);
  Must(first.WaitForBuild(Submit(first, "a", set).id));

  Ask(first, "a", DriftedTraffic(Scoring::kCaller, 10'000, 0.1, /*seed=*/1));

  const Client second = ClientOf({1});
  WaitUntil("the re-plan", [&] { return Must(second.GetFilter("a")).replan_count == 1; });
  EXPECT_EQ(Must(second.GetFilter("a")).measured_fpr, std::nullopt);
  const std::vector<bool> answers =
      Ask(second, "a", DriftedTraffic(Scoring::kCaller, 20'000, 0.1, /*seed=*/2));
  EXPECT_LT(std::count(answers.begin(), answers.end(), true), 270);
  EXPECT_EQ(Ask(second, "a", set.keys), AllMaybe(set.keys));
  EXPECT_TRUE(Must(second.WaitForBuild(Submit(second, "a", set).id)).result->cautious);
}

TEST_F(ClusterReplans, KeepTrafficOnlyOnTheReplicaThatWasAsked) {
  StartAll(2);
  const DataSet set = TextSet(20'000, 0, 10'000);
  const auto build_on = [&](size_t place) {
    const Client client = ClientOf({place});
    return *Must(client.WaitForBuild(Submit(client, "a", set, {.learn_from_traffic = true}).id))
                .result;
  };
  build_on(0);
  Ask(ClientOf({1}), "a", set.unseen);
  EXPECT_EQ(build_on(1).scoring, Scoring::kBuiltIn);
  EXPECT_TRUE(std::filesystem::is_empty(folder().Path("0/traffic")));
  EXPECT_EQ(build_on(0).scoring, Scoring::kBuiltIn) << "the model is remembered";

  Must(ClientOf({0}).DeleteFilter("a"));
  WaitUntil("the sample go", [&] { return std::filesystem::is_empty(folder().Path("1/traffic")); });
}

}  // namespace

}  // namespace plbf
