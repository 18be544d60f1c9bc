#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/key_batch.h"
#include "plbf/query_stream.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Streams = DaemonTest;

TEST_F(Streams, AnswerBatchesOfAnySizeInOrderHoweverFarTheyAreSentAhead) {
  const DataSet set = ScoredSet(50'000, 10'000, 100'000);
  BuildAndWait("a", set, {.replan = Replan::kOff});  // A re-plan would change the false positives.
  const KeyBatch all = set.unseen.batch();
  const std::vector<bool> expected = Ask("a", set.unseen);
  std::vector<size_t> sizes(200, 7);
  sizes.insert(sizes.begin() + 100, {0, 100'000, 64});

  QueryStream stream = client().StartQueries("a");
  for (const size_t size : sizes)
    Must(stream.Send(all.Slice(0, size).keys, all.Slice(0, size).scores));
  for (const size_t size : sizes) {
    ASSERT_TRUE(Must(stream.Receive()).maybe ==
                std::vector(expected.begin(), expected.begin() + size));
  }
  EXPECT_TRUE(absl::IsFailedPrecondition(stream.Receive().status()));
}

TEST_F(Streams, SeeNewVersionsAndGiveEarlierAnswersBeforeAFailure) {
  BuildAndWait("a", {});
  QueryStream stream = client().StartQueries("a");
  const std::vector<std::string_view> keys = {"x"};
  Must(stream.Send(keys));
  EXPECT_EQ(Must(stream.Receive()).version, 1);
  BuildAndWait("a", ScoredSet(10, 10, 0));
  Must(stream.Send(keys, {{0.5}}));
  WaitUntil("the stream fail", [&] { return !stream.Send(keys).ok(); });
  EXPECT_EQ(Must(stream.Receive()).version, 2);
  EXPECT_TRUE(IsInvalid(stream.Receive().status(), "scores are missing"));
}

TEST_F(Streams, CarryTheLoadOfBenchWhoseCountsTheServerConfirms) {
  const DataSet set = RandomSet(250, 0, 0);
  BuildAndWait("a", set);
  double queried = 0;
  for (const char* mode : {"--stream", "--json"}) {
    const nlohmann::json result = CliJson(
        {"bench", "a", "--keys", "-", "--seconds", "0.1", "--batch", "100", "--clients", "2", mode},
        set.keys.AsFile());
    queried += result["queried"].get<double>();
    EXPECT_EQ(result["maybe"], 100 * result["batches"].get<uint64_t>());
    EXPECT_GT(result["keys_per_second"], 0);
    EXPECT_LE(result["p50_seconds"], result["p99_seconds"]);
  }
  EXPECT_EQ(Metric(R"(plbf_query_keys_total{answer="maybe",filter="a"})"), queried);
  ExpectFailure(Cli({"bench", "a", "--keys", "-"}), 1, "no keys");
}

}  // namespace
}  // namespace plbf
