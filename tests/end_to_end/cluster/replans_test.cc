#include <algorithm>
#include <filesystem>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "server/cluster/envelope.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterReplans = SmallClusterTest;

TEST_F(ClusterReplans, WaitUntilNoReplicaOfTheFirstReleaseRunsAndThenReachAllReplicas) {
  StartAll(2);
  const Client first = ClientOf({0});
  const DataSet set = ScoredSet(20'000, 50'000, 0);
  Must(first.WaitForBuild(Submit(first, "a", set).id));

  Must(first.WaitForBuild(Submit(first, "typed", {}, {.key_type = KeyType::kIp}).id));
  std::stringstream typed_file;
  Must(first.ExportFilter("typed", typed_file));

  // Release 0.1 sends no feature level.
  const auto link = nats().Connect();
  auto send_heartbeat = [&, id = uint64_t{0}]() mutable {
    Event event;
    event.set_id(++id);
    event.set_incarnation(1);
    event.mutable_heartbeat()->set_periodic(true);
    Must(link->Publish("plbf.log", EncodeEvent(event)));
  };
  send_heartbeat();
  Must(first.GetFilter("a"));  // It has now applied the heartbeat.
  Ask(first, "a", DriftedTraffic(Scoring::kCaller, 10'000, 0.1, /*seed=*/1));
  WaitUntil("the re-plan be postponed", [&] {
    send_heartbeat();
    return Mentions(Must(first.GetFilter("a")).rate_warning, "upgrade every replica");
  });
  EXPECT_TRUE(FailsWith(first.StartBuild("b", {.replan = Replan::kOff}).Commit().status(),
                        absl::StatusCode::kFailedPrecondition, "upgrade every replica"));
  send_heartbeat();
  std::istringstream file;
  EXPECT_TRUE(FailsWith(first.ImportFilter("b", file, {{.min_keys = 1}}).status(),
                        absl::StatusCode::kFailedPrecondition, "cannot use min_keys"));
  send_heartbeat();
  EXPECT_TRUE(FailsWith(first.AddToAllowlist("a", set.keys.Slice(0, 1).batch().keys).status(),
                        absl::StatusCode::kFailedPrecondition, "upgrade every replica"));
  send_heartbeat();
  EXPECT_TRUE(FailsWith(first.ImportFilter("b", typed_file).status(),
                        absl::StatusCode::kFailedPrecondition, "cannot use key_type"));
  EXPECT_EQ(Must(first.GetFilter("a")).replan_count, 0);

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
  EXPECT_EQ(build_on(0).scoring, Scoring::kNone);

  Must(ClientOf({0}).DeleteFilter("a"));
  WaitUntil("the sample go", [&] { return std::filesystem::is_empty(folder().Path("1/traffic")); });
}

}  // namespace

}  // namespace plbf
