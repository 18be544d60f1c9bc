#include <array>
#include <atomic>
#include <csignal>
#include <filesystem>
#include <optional>
#include <stop_token>
#include <thread>

#include "server/cluster/nats_link.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/paths.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Lifecycle = DaemonTest;
using Code = absl::StatusCode;

TEST_F(Lifecycle, TheOldVersionAnswersUntilARebuildSucceeds) {
  const DataSet first = RandomSet(5000, 0, 0);
  BuildAndWait("list", first);
  const BuildInfo slow = StartSlowBuild("list");
  const DataSet second = {.keys = RandomKeys(5000, 50)};
  const BuildInfo queued = Submit("list", second);

  EXPECT_EQ(Ask("list", first.keys), AllMaybe(first.keys));
  EXPECT_EQ(Must(client().Query("list", {})).version, 1);
  EXPECT_EQ(Must(client().GetBuild(slow.id)).state, BuildState::kRunning);
  EXPECT_EQ(Metric(R"(plbf_builds_in_progress{state="queued"})"), 1);

  EXPECT_EQ(Must(client().CancelBuild(slow.id)).state, BuildState::kCancelled);
  EXPECT_TRUE(FailsWith(client().WaitForBuild(slow.id).status(), Code::kCancelled, "on request"));
  EXPECT_EQ(Must(client().WaitForBuild(queued.id)).result->version, 2);
  EXPECT_EQ(Ask("list", second.keys), AllMaybe(second.keys));
  EXPECT_TRUE(FailsWith(client().CancelBuild(queued.id).status(), Code::kFailedPrecondition,
                        "already succeeded"));
}

TEST_F(Lifecycle, ABuildThatACrashInterruptsShowsAsFailed) {
  const DataSet set = RandomSet(5000, 0, 0);
  const FilterInfo before = BuildAndWait("list", set);
  const BuildInfo slow = StartSlowBuild("list");
  Stop(SIGKILL);
  Start();
  EXPECT_EQ(Must(client().GetBuild(slow.id)).state, BuildState::kFailed);
  EXPECT_TRUE(FailsWith(client().WaitForBuild(slow.id).status(), Code::kAborted, "interrupted"));
  FilterInfo after = Must(client().GetFilter("list"));
  after.position.sequence = before.position.sequence;  // Queueing the build was an event too.
  EXPECT_EQ(after, before);
  EXPECT_EQ(Ask("list", set.keys), AllMaybe(set.keys));
  EXPECT_TRUE(std::filesystem::is_empty(folder().Path("data/spool")));
}

TEST_F(Lifecycle, SigtermLetsABuildFinishAndExitsZero) {
  Start({"--drain-seconds", "300", "--build-priority", "normal"});
  const DataSet set = TextSet(200'000, 100'000, 0);
  const BuildInfo build = Submit("list", set);
  EXPECT_EQ(Stop(SIGTERM), 0);
  Start();
  EXPECT_EQ(Must(client().GetBuild(build.id)).state, BuildState::kSucceeded);
  EXPECT_EQ(Ask("list", set.keys), AllMaybe(set.keys));
}

TEST_F(Lifecycle, AtSigtermQueriesFinishOrAreUnavailable) {
  const KeyList keys = RandomKeys(100, 1);
  const KeyBatch batch = keys.batch();
  BuildAndWait("list", {keys});
  for (int round = 0; round < 10; ++round) {
    const WatchedFilter watched = Must(client().Watch("list"));
    std::atomic<int> answered = 0;
    const auto ask = [&, asking = client()](bool streams) {
      std::optional<QueryStream> stream;
      if (streams) stream = asking.StartQueries("list");
      absl::Status status;
      for (; status.ok(); ++answered) {
        if (stream) stream->Send(batch.keys).IgnoreError();
        status = (stream ? stream->Receive() : asking.Query("list", batch.keys)).status();
      }
      EXPECT_TRUE(absl::IsUnavailable(status)) << status;
    };
    std::array<std::jthread, 12> callers;
    for (size_t i = 0; i < callers.size(); ++i) callers[i] = std::jthread(ask, i == 0);
    WaitUntil("some answers", [&] { return answered > 200; });
    EXPECT_EQ(Stop(SIGTERM), 0);
    callers = {};
    WaitUntil("the watch end", [&] { return !watched.status().ok(); });
    EXPECT_TRUE(absl::IsUnavailable(watched.status())) << watched.status();
    Start();
  }
}

TEST_F(Lifecycle, SigtermEndsWhatOutlastsTheDrain) {
  Start({"--drain-seconds", "0"});
  const BuildInfo slow = StartSlowBuild("list");
  BuildUpload stalled = client().StartBuild("other");
  EXPECT_EQ(Stop(SIGTERM), 0);
  EXPECT_FALSE(stalled.Commit().ok());
  Start();
  EXPECT_TRUE(FailsWith(client().WaitForBuild(slow.id).status(), Code::kAborted, "shut down"));
  EXPECT_TRUE(Must(client().ListFilters()).empty());
}

TEST_F(Lifecycle, AnAbandonedUploadBuildsNothing) {
  const FilterInfo before = BuildAndWait("list", RandomSet(100, 0, 0));
  {
    BuildUpload upload = client().StartBuild("list");
    const KeyList keys = RandomKeys(200'000, 51);
    for (const std::string& key : keys.keys()) upload.AddKey(key);
  }
  WaitUntil("the upload end", [&] {
    return Metric(
               R"(plbf_rpc_duration_seconds_count{code="INVALID_ARGUMENT",method="BuildFilter"})") ==
           1;
  });
  EXPECT_EQ(Must(client().ListBuilds()).size(), 1);
  EXPECT_EQ(Must(client().GetFilter("list")), before);
}

TEST_F(Lifecycle, KeysOfAnyBytesAreFoundAfterARestart) {
  DataSet set;
  for (const std::string& key :
       {std::string(), std::string("a\0b", 3), std::string(" \n"), std::string("\xff\xfe\x80")}) {
    set.keys.Add(key);
  }
  // More than any one message may hold.
  for (int i = 0; i < 600; ++i) set.keys.Add(std::to_string(i).append(kMaxKeyBytes - 3, 'x'));
  BuildAndWait("odd", set);
  Stop(SIGKILL);
  Start();
  EXPECT_EQ(Ask("odd", set.keys), AllMaybe(set.keys));
}

TEST_F(Lifecycle, ANameCanBeBuiltAndDroppedInALoopUnderQueries) {
  const DataSet set = RandomSet(2000, 0, 0);
  std::atomic<int> answered = 0;
  std::jthread asker([&, keys = set.keys](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const absl::StatusOr<Answers> answers = client().Query("loop", keys.batch().keys);
      ASSERT_TRUE(answers.ok() ? answers->maybe == AllMaybe(keys)
                               : absl::IsNotFound(answers.status()));
      if (answers.ok()) ++answered;
    }
  });
  for (int round = 0; round < 20; ++round) {
    EXPECT_EQ(BuildAndWait("loop", set).version, 1);
    WaitUntil("an answer", [&, before = answered.load()] { return answered > before; });
    Submit("loop", set);
    Must(client().DeleteFilter("loop"));
  }
  asker = {};
  EXPECT_FALSE(Mentions(Metrics(), "loop"));
  Stop(SIGKILL);
  Start();
  EXPECT_TRUE(Must(client().ListFilters()).empty());
}

TEST_F(Lifecycle, ASecondDaemonSaysWhatIsTaken) {
  const auto expect_refusal = [&](const std::string& data, const std::string& listen,
                                  const std::string& metrics, const std::string& part) {
    const Outcome outcome = RunProgram({PlbfdPath(), "--data-dir", folder().Path(data), "--listen",
                                        listen, "--metrics-listen", metrics});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_TRUE(Mentions(outcome.err, part));
    EXPECT_EQ(outcome.err.find('\n'), outcome.err.size() - 1) << outcome.err;
  };
  const std::string any = "127.0.0.1:0";
  expect_refusal("data", any, any, "another plbfd is using it");
  expect_refusal("other", address(), any, "cannot listen on " + address());
  expect_refusal("other", any, metrics_address(), "cannot serve metrics on " + metrics_address());
  folder().Write("file", "");
  expect_refusal("file", any, any, "Not a directory");
}

TEST_F(Lifecycle, ABuildWithoutNatsSaysSoBeforeItMakesAFolder) {
  ExpectRefusalToStart({"--nats", ""}, NatsLink::CheckSupported().ok()
                                           ? "--nats: the name is empty"
                                           : "--nats: this plbfd was built without NATS");
  EXPECT_FALSE(std::filesystem::exists(folder().Path("unstarted")));
}

}  // namespace
}  // namespace plbf
