#include <array>
#include <atomic>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include <fmt/format.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <gtest/gtest.h>

#include "core/backup/backup_filter.h"
#include "core/filter/filter.h"
#include "core/parallel/pipeline.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/client.h"
#include "plbf/plan.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/requirements.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Faults = DaemonTest;
using Code = absl::StatusCode;

absl::Status TryToBuild(const Client& client, const std::string& name, const DataSet& set) {
  BuildUpload upload = client.StartBuild(name);
  AddAll(set, upload);
  PLBF_ASSIGN_OR_RETURN(const BuildInfo build, upload.Commit());
  return client.WaitForBuild(build.id).status();
}

// The daemon then runs in a namespace of its own, where `folder` is a file system with these
// options.
std::vector<std::string> OnTmpfs(const std::string& options, const std::string& folder) {
  return {RequireProgram("unshare"),
          "--map-root-user",
          "--mount",
          "/bin/sh",
          "-c",
          fmt::format(R"("{}" -t tmpfs -o {} none "{}" && exec "$@")", RequireProgram("mount"),
                      options, folder),
          "-"};
}

bool CanMount(const std::string& folder) {
  std::vector<std::string> trial = OnTmpfs("size=1m", folder);
  trial.emplace_back("/bin/true");
  return RunProgram(trial).status == 0;
}

TEST_F(Faults, AFullDiskFailsWritesAndNoQueryUntilSpaceReturns) {
  const std::string data = folder().Path("data");
  if (!CanMount(data)) GTEST_SKIP() << "this system allows no mount namespace";
  SetLauncher(OnTmpfs("size=200m", data));
  Restart(SIGTERM);
  const DataSet set = RandomSet(20'000, 0, 0);
  BuildAndWait("a", set);
  KeyList acknowledged = set.keys;

  const std::string filler = fmt::format("/proc/{}/root{}/filler", daemon().id(), data);
  for (std::ofstream file(filler); file << std::string(4096, 'x') << std::flush;) {
  }
  uint64_t seed = 0;
  const auto add = [&] {
    const KeyList keys = RandomKeys(10'000, ++seed);
    absl::Status status = client().AddKeys("a", keys.batch().keys).status();
    if (status.ok()) acknowledged.Append(keys);
    return status;
  };
  EXPECT_TRUE(FailsWith(add(), Code::kResourceExhausted, "the disk is full"));
  EXPECT_TRUE(FailsWith(TryToBuild(client(), "a", set), Code::kResourceExhausted, "No space left"));
  EXPECT_EQ(Ask("a", acknowledged), AllMaybe(acknowledged));
  EXPECT_GT(Metric("plbf_store_errors_total"), 0);
  // RocksDB would abort if it had a log file of its own, and logged something now.
  EXPECT_FALSE(std::filesystem::exists(std::filesystem::path(filler).parent_path() / "store/LOG"));

  std::filesystem::remove(filler);
  WaitUntil("writes recover", [&] { return add().ok(); });
  EXPECT_EQ(Must(client().CompactFilter("a")).key_count, acknowledged.size());
  EXPECT_EQ(Ask("a", acknowledged), AllMaybe(acknowledged));
  Must(TryToBuild(client(), "b", set));
}

TEST_F(Faults, AFolderThatCannotBeWrittenIsOneLineAndNoDaemon) {
  const std::string data = folder().Path("unstarted");
  std::filesystem::create_directory(data);
  if (!CanMount(data)) GTEST_SKIP() << "this system allows no mount namespace";
  SetLauncher(OnTmpfs("ro", data));
  ExpectRefusalToStart({}, "Read-only file system");
}

TEST_F(Faults, ADamagedSnapshotGivesErrorsAndNeverNoUntilARollback) {
  const DataSet set = RandomSet(20'000, 0, 0);
  BuildAndWait("a", {set.keys.Slice(0, 19'000)});
  BuildAndWait("other", {set.keys.Slice(0, 18'000)});
  BuildAndWait("a", set);
  const std::string snapshot = Cli({"export", "a", "--output", "-"}).out;
  Stop(SIGTERM);
  for (const auto& file : std::filesystem::directory_iterator(folder().Path("data/store"))) {
    const size_t at = ReadFile(file.path()).find(snapshot);
    if (at != std::string::npos) std::fstream(file.path()).seekp(at + 1000) << "damage";
  }
  Start();

  EXPECT_TRUE(absl::IsDataLoss(client().Query("a", set.keys.batch().keys).status()));
  EXPECT_TRUE(absl::IsDataLoss(client().Watch("a").status()));
  ExpectFailure(Cli({"export", "a", "--output", folder().Path("copy")}), 1, "orrupt");
  EXPECT_EQ(Metric(R"(plbf_filter_damaged{filter="a"})"), 1);
  const KeyList common = set.keys.Slice(0, 18'000);
  EXPECT_EQ(Ask("other", common), AllMaybe(common));
  CliJson({"rollback", "a"});
  EXPECT_EQ(Ask("a", common), AllMaybe(common));
}

TEST_F(Faults, StalledStreamsCannotStarveQueriesAndAreEnded) {
  BuildAndWait("a", {});
  Restart(SIGTERM, {"--max-writes", "3"});
  std::vector<BuildUpload> stalled;
  const auto stall = [&] {
    for (stalled.clear(); stalled.size() < 3;) stalled.push_back(client().StartBuild("b"));
  };
  stall();
  EXPECT_TRUE(
      FailsWith(client().AddKeys("a", {}).status(), Code::kResourceExhausted, "--max-writes"));
  EXPECT_TRUE(client().Query("a", {}).ok());

  Restart(SIGKILL, {"--max-writes", "3", "--stall-seconds", "1"});
  stall();
  WaitUntil("the streams end", [&] { return client().AddKeys("a", {}).ok(); });
  EXPECT_TRUE(FailsWith(stalled[0].Commit().status(), Code::kCancelled, "--stall-seconds"));
  EXPECT_EQ(Must(client().ListBuilds()).size(), 1);
}

TEST_F(Faults, AReplyThatIsNeverTakenIsEnded) {
  BuildAndWait("a", {});
  Restart(SIGTERM, {"--stall-seconds", "1"});
  grpc::ChannelArguments small_window;
  small_window.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  grpc::TemplatedGenericStub<v1::QueryRequest, v1::QueryResponse> stub(
      grpc::CreateCustomChannel(address(), grpc::InsecureChannelCredentials(), small_window));
  v1::QueryRequest request;
  request.set_filter("a");
  for (int i = 0; i < 500'000; ++i) request.mutable_batch()->add_keys();

  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const auto step = [&queue] {
    void* tag = nullptr;
    bool ok = false;
    queue.Next(&tag, &ok);
  };
  const auto call = stub.PrepareCall(&context, "/plbf.v1.QueryService/Query", &queue);
  call->StartCall(&queue);
  step();
  call->WriteLast(request, {}, &queue);
  step();
  WaitUntil("the call end",
            [&] { return static_cast<bool>(Mentions(daemon().err(), "has stalled")); });
  context.TryCancel();
  EXPECT_TRUE(client().Query("a", {}).ok());
}

TEST_F(Faults, EachLimitIsNamedByItsRefusal) {
  Restart(SIGTERM,
          {"--config",
           folder().Write("limits",
                          "max-key-bytes = 40\nmax-batch-keys = 30000\nmax-segments = 2000\n"
                          "max-regions = 50\nmax-filters = 2\nmax-filter-memory = 10KiB\n"
                          "max-spool-bytes = \"4 MB\"\nmax-plans = 1\n")});
  BuildAndWait("a", RandomSet(8000, 0, 0));
  const std::string long_key(41, 'x');
  EXPECT_TRUE(IsInvalid(client().Query("a", {{long_key}}).status(), "--max-key-bytes"));
  EXPECT_TRUE(IsInvalid(client().AddKeys("a", std::vector<std::string_view>(30'001)).status(),
                        "--max-batch-keys"));
  EXPECT_TRUE(IsInvalid(client().PlanFilter(ZipfHistogram(2001)).status(), "--max-segments"));
  EXPECT_TRUE(IsInvalid(client().StartBuild("a", {.plan = {.regions = 51}}).Commit().status(),
                        "--max-regions"));

  const auto refused = [&](const std::string& name, size_t keys, std::string_view flag) {
    return FailsWith(TryToBuild(client(), name, RandomSet(keys, 0, 0)), Code::kResourceExhausted,
                     flag);
  };
  EXPECT_TRUE(refused("b", 8000, "--max-filter-memory"));
  EXPECT_TRUE(refused("b", 200'000, "--max-spool-bytes"));
  BuildAndWait("b", RandomSet(1000, 0, 0));
  EXPECT_TRUE(refused("c", 1, "--max-filters"));
  EXPECT_EQ(BuildAndWait("a", RandomSet(8000, 0, 0)).version, 2);

  // The slow one ends with the daemon.
  const std::jthread slow([&, other = client()] {
    while (absl::IsResourceExhausted(
        other.PlanFilter(ZipfHistogram(1300), PaperOptions(Algorithm::kPlbf, 50)).status())) {
    }
  });
  WaitUntil("a plan be refused", [&] {
    return static_cast<bool>(FailsWith(client().PlanFilter(ZipfHistogram(2)).status(),
                                       Code::kResourceExhausted, "--max-plans"));
  });
  Stop(SIGKILL);
}

TEST_F(Faults, QueriesPastTheLimitAreRefusedAndTheOthersAnsweredRightly) {
  const DataSet set = RandomSet(20'000, 0, 0);
  BuildAndWait("a", set);
  Restart(SIGTERM, {"--max-calls", "1"});
  const KeyBatch batch = set.keys.batch();
  std::atomic<int> answered = 0;
  std::atomic<int> refused = 0;
  const auto ask = [&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const absl::StatusOr<Answers> answers = client().Query("a", batch.keys);
      if (answers.ok()) {
        EXPECT_EQ(answers->maybe, AllMaybe(set.keys));
      } else {
        EXPECT_TRUE(FailsWith(answers.status(), Code::kResourceExhausted, "--max-calls"));
      }
      ++(answers.ok() ? answered : refused);
    }
  };
  {
    const std::array askers = {std::jthread(ask), std::jthread(ask), std::jthread(ask)};
    WaitUntil("both outcomes", [&] { return answered > 0 && refused > 0; });
  }
  EXPECT_EQ(Ask("a", set.keys), AllMaybe(set.keys));
}

TEST_F(Faults, LoadingALargeFilterTakesLittleMoreThanItsSize) {
  const auto peak_bytes = [&] {
    const std::string status = ReadFile(fmt::format("/proc/{}/status", daemon().id()));
    return 1024 * std::stoull(status.substr(status.find("VmHWM:") + 6));
  };
  const uint64_t without = peak_bytes();
  Filter large = Build({});
  Cores cores(1);
  large.regions[0].backup = NewBackupBuilder(Backup::kBloom, 60'000'000, 0.01, cores)->Finish();
  std::stringstream file(SnapshotOf(large));
  const uint64_t size = Must(client().ImportFilter("a", file)).size_bytes;
  Restart(SIGTERM);
  EXPECT_GT(peak_bytes(), without + size * 9 / 10);
  EXPECT_LT(peak_bytes(), without + size * 5 / 4);
}

}  // namespace
}  // namespace plbf
