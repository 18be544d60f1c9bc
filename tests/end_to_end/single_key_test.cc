// Services that have one key for each request: shared calls, and watchers that confirm and sample.

#include <algorithm>
#include <csignal>
#include <future>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "core/filter/build_control.h"
#include "plbf/client.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using SingleKeys = DaemonTest;

constexpr const char* kAnsweredNo = R"(plbf_query_keys_total{answer="no",filter="a"})";

TEST_F(SingleKeys, OfManyThreadsGetTheirOwnAnswersAndSeeTheirOwnWrites) {
  const DataSet set = TextSet(1000, 0, 0);
  BuildAndWait("a", set, {.plan = {.fpr = 0.3}});
  const std::string too_long(70'000, 'x');
  std::vector<std::future<void>> threads(16);
  for (size_t thread = 0; thread < threads.size(); ++thread) {
    threads[thread] = std::async(std::launch::async, [&, thread] {
      for (size_t i = 0; i < 20; ++i) {
        const std::string key = std::to_string(100 * thread + i);
        const std::vector<std::string_view> keys = {key};
        EXPECT_EQ(Must(client().Contains("a", key)), Must(client().Query("a", keys)).maybe.front());
        EXPECT_TRUE(IsInvalid(client().Contains("a", too_long).status(), "70000"));
        Must(client().AddKeys("a", keys));
        EXPECT_TRUE(Must(client().Contains("a", key)));
      }
    });
  }
  for (std::future<void>& thread : threads) thread.get();
  EXPECT_TRUE(absl::IsNotFound(client().Contains("b", "key").status()));
}

TEST_F(SingleKeys, ShareCallsInTheBenchCommand) {
  BuildAndWait("a", TextSet(10, 0, 0));
  const nlohmann::json result = CliJson(
      {"bench", "a", "--coalesce", "--clients", "50", "--seconds", "0.5", "--keys", "-"}, "key\n");
  EXPECT_EQ(result["batches"], result["queried"]);
  EXPECT_LT(Metric(R"(plbf_rpc_duration_seconds_count{code="OK",method="Query"})").value(),
            result["queried"].get<double>());
  ExpectFailure(Cli({"bench", "a", "--coalesce", "--batch", "9", "--keys", "-"}), 2, "one key");
}

TEST_F(SingleKeys, OfAWatcherLeaveTheProcessOnlyToConfirmAHit) {
  const DataSet set = TextSet(5000, 0, 0);
  const KeyList others = DriftedTraffic(Scoring::kBuiltIn, 5000, /*share=*/1, /*seed=*/1);
  BuildAndWait("a", set, {.plan = {.fpr = 0.05}});
  const WatchedFilter watched = Must(client().Watch("a"));
  const std::vector<bool> maybe = Must(watched.Query(others.batch().keys)).maybe;
  const auto hits = std::ranges::count(maybe, true);
  ASSERT_GT(hits, 100);

  for (const std::string_view key : others.batch().keys) {
    ASSERT_FALSE(Must(watched.Contains(key, {}, {.exact = true})));
  }
  EXPECT_EQ(Metric(R"(plbf_exact_lookups_total{filter="a"})"), hits);
  EXPECT_EQ(Metric(kAnsweredNo), 0);

  const std::string& miss = others.keys()[std::ranges::find(maybe, false) - maybe.begin()];
  const std::string& hit = others.keys()[std::ranges::find(maybe, true) - maybe.begin()];
  const std::string& key = set.keys.keys().front();
  const std::vector<std::string_view> mixed = {miss, hit, key};
  const Answers exact = Must(watched.Query(mixed, {}, {.exact = true, .with_matches = true}));
  EXPECT_TRUE(exact.exact);
  EXPECT_EQ(exact.maybe, std::vector({false, false, true}));
  EXPECT_EQ(exact.matches, (std::vector<std::string>{"", "", key}));

  Stop(SIGKILL);
  EXPECT_FALSE(Must(watched.Contains(miss, {}, {.exact = true})));
  EXPECT_TRUE(Must(watched.Contains(key)));
  EXPECT_TRUE(absl::IsUnavailable(watched.Contains(key, {}, {.exact = true}).status()));
}

TEST_F(SingleKeys, OfAWatcherAreSampledSoThatTheRateRecoversUnbiasedByConfirmations) {
  const DataSet set = TextSet(30'000, 30'000, 0);
  const KeyList traffic = DriftedTraffic(Scoring::kBuiltIn, 20'000, 0.3, /*seed=*/1);
  BuildAndWait("a", set);
  BuildAndWait("fixed", set, {.replan = Replan::kOff});
  const WatchOptions sampling = {.sampled_keys_per_second = 2000};
  const auto rate_of = [&](const WatchedFilter& watched) {
    const std::vector<bool> maybe = Must(watched.Query(traffic.batch().keys)).maybe;
    return Fraction(std::ranges::count(maybe, true), maybe.size());
  };

  const WatchedFilter fixed = Must(client().Watch("fixed", sampling));
  const double drifted = rate_of(Must(client().Watch("fixed")));
  ASSERT_GT(drifted, 0.1);
  FilterInfo info;
  WaitUntil("a measurement", [&] {
    Must(fixed.Query(traffic.batch().keys, {}, {.exact = true}));
    info = Must(client().GetFilter("fixed"));
    return info.measured_non_keys > 1500;
  });
  EXPECT_NEAR(info.measured_fpr.value(), drifted, 0.07);  // Over five standard deviations.

  const WatchedFilter watched = Must(client().Watch("a", sampling));
  WaitUntil("the rate recover", [&] { return rate_of(watched) < 0.015; });
  EXPECT_GE(Must(client().GetFilter("a")).replan_count, 1);
  EXPECT_TRUE(
      IsInvalid(client().Watch("a", {.sampled_keys_per_second = 10'001}).status(), "10000"));
}

}  // namespace
}  // namespace plbf
