// The simulation has no threads in its log. This runs the real JetStreamLog, with all of a
// replica's threads, so that ThreadSanitizer sees them.

#include "server/cluster/jetstream_log.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <absl/cleanup/cleanup.h>
#include <absl/status/status.h>
#include <gtest/gtest.h>
#include <prometheus/registry.h>

#include "core/filter/scratch.h"
#include "core/keys/change_table.h"
#include "core/parallel/periodic_task.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/builds/build_queue.h"
#include "server/builds/compactor.h"
#include "server/log/log.h"
#include "server/metrics/build_metrics.h"
#include "server/replica/replica.h"
#include "server/store/remote_blobs.h"
#include "server/store/store.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulation/memory_nats.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// Lets a test make a replica's loads take long, if the blob is large, or fail.
class HeldBlobs final : public RemoteBlobs {
 public:
  static constexpr uint64_t kLargeBytes = 20'000;

  explicit HeldBlobs(Store& store) : real_(store.remote_blobs()) { store.SetRemoteBlobs(*this); }

  void SetUnavailable(bool unavailable) { unavailable_ = unavailable; }
  void Hold(bool held) {
    held_ = held;
    held_.notify_all();
  }

 private:
  absl::Status Put(uint64_t id, const BlobWriter& write, const std::stop_token& stop) override {
    return real_.Put(id, write, stop);
  }
  Blob Get(const BlobRef& blob) override {
    if (blob.bytes() > kLargeBytes) held_.wait(true);
    const auto fail = []() -> absl::StatusOr<std::string_view> {
      return absl::UnavailableError("down");
    };
    if (unavailable_) return {blob.bytes(), [fail] { return ByteSource(fail); }};
    return real_.Get(blob);
  }
  absl::Status Delete(uint64_t id) override { return real_.Delete(id); }
  bool keeps_copies() const override { return true; }

  RemoteBlobs& real_;
  std::atomic<bool> held_ = false;
  std::atomic<bool> unavailable_ = false;
};

struct ThreadedReplica {
  explicit ThreadedReplica(MemoryNats& nats, ClusterOptions options = {.min_bytes_to_trim = 1})
      : log(Must(JetStreamLog::Open(*store, std::move(options), nats.Connector()))) {
    WaitUntil("the replica get ready", [&] { return Must(log->AwaitReady()); });
    for (MaintenanceTask& task : replica->MaintenanceTasks()) {
      maintenance.emplace_back(std::chrono::milliseconds(300), [task](const std::stop_token& stop) {
        task.run(stop).IgnoreError();
      });
    }
  }

  // A replica that falls behind a checkpoint fails the calls that it has under way.
  static void Retry(const std::function<absl::Status()>& call) {
    WaitUntil("a call succeed", [&] { return call().ok(); });
  }

  absl::Status Build(const KeyList& keys, const std::string& name = "a") {
    PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue.Begin(name, "", {.plan = {.fpr = 1e-9}}));
    PLBF_RETURN_IF_ERROR(request.upload.AddKeys(keys.batch()));
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, queue.Commit(std::move(request)));
    return Must(replica->builds().Await(build.id, std::chrono::minutes(2))).error;
  }

  ScratchFolder folder;
  std::unique_ptr<Store> store = Must(Store::Open(folder.Path("")));
  std::unique_ptr<Log> log;
  HeldBlobs blobs{*store};
  std::unique_ptr<Replica> replica = Must(Replica::Open(*store, *log, {}, IgnoreBuild));
  prometheus::Registry registry;
  BuildMetrics metrics{registry};
  ScratchFolder traffic_path;
  std::unique_ptr<TrafficFolder> traffic = Must(TrafficFolder::Open(traffic_path.Path("")));
  RateMonitor monitor{*replica, *traffic};
  BuildQueue queue{{}, *replica, monitor, NewMemoryScratch, metrics};
  Compactor compactor{*replica, NewMemoryScratch, metrics};
  std::vector<PeriodicTask> maintenance;
};

TEST(JetStreamLog, KeepsConcurrentWritesThroughCompactionsAndACheckpoint) {
  build_priority = Priority::kNormal;
  MemoryNats nats(/*real_time=*/true);
  std::array<ThreadedReplica, 2> replicas = {ThreadedReplica(nats), ThreadedReplica(nats)};
  KeyList all = RandomKeys(100, 0);
  ThreadedReplica::Retry([&] { return replicas[0].Build(all); });

  std::vector<std::jthread> threads;
  for (uint64_t writer = 0; writer < 4; ++writer) {
    const KeyList keys = RandomKeys(200, 1 + writer);
    all.Append(keys);
    threads.emplace_back([&, writer, keys] {
      Replica& writes = *replicas[writer % 2].replica;
      Replica& reads = *replicas[1 - writer % 2].replica;
      for (size_t i = 0; i < keys.size(); i += 5) {
        const KeyList some = keys.Slice(i, i + 5);
        ThreadedReplica::Retry([&] {
          PLBF_ASSIGN_OR_RETURN(const Position position,
                                writes.keys().Write("a", ChangeKind::kAdd, some.batch(), ""));
          PLBF_RETURN_IF_ERROR(reads.freshness().CheckCurrent(position.sequence));
          std::vector<uint8_t> answers(some.size());
          PLBF_RETURN_IF_ERROR(
              Must(reads.filters().Get("a"))->Query(some.batch(), answers).status());
          EXPECT_EQ(std::ranges::count(answers, 0), 0);
          return absl::OkStatus();
        });
      }
    });
  }
  for (ThreadedReplica& one : replicas) {
    threads.emplace_back([&] {
      for (int i = 0; i < 3; ++i)
        ThreadedReplica::Retry([&] { return one.compactor.CompactNow("a", {}).status(); });
    });
  }
  threads.clear();

  const auto link = Must(nats.Connector()({}));
  WaitUntil("the log get trimmed", [&] { return Must(link->Describe("plbf_log")).first > 1; });
  const ThreadedReplica late(nats);
  WaitUntil("the filter load",
            [&] { return !Must(late.replica->filters().Get("a"))->state().loading(); });
  EXPECT_EQ(CountMaybe(*late.replica, "a", all), all.size());
}

TEST(JetStreamLog, ALongLoadHoldsUpNeitherEventsNorOtherLoadsAndFailsNoQuery) {
  build_priority = Priority::kNormal;
  MemoryNats nats(/*real_time=*/true);
  ThreadedReplica builder(nats, {});
  ThreadedReplica other(nats, {.max_staleness_seconds = 2});
  const auto catch_up = [&](const std::string& name) {
    const uint64_t sequence = Must(builder.replica->filters().Get(name))->state().sequence;
    ThreadedReplica::Retry([&] {
      PLBF_RETURN_IF_ERROR(other.replica->freshness().CheckCurrent(sequence));
      const FilterHandle filter = Must(other.replica->filters().Get(name));
      PLBF_RETURN_IF_ERROR(filter->AwaitVersionAt(sequence));
      return filter->state().CheckUsable();
    });
  };
  const KeyList small = RandomKeys(100, 1);
  const KeyList large = RandomKeys(HeldBlobs::kLargeBytes, 2);
  Must(builder.Build(small));
  catch_up("a");

  other.blobs.Hold(true);
  absl::Cleanup release = [&] { other.blobs.Hold(false); };
  Must(builder.Build(large));
  Must(builder.Build(small, "b"));
  catch_up("b");
  const KeyList added = RandomKeys(10, 3);
  Must(other.replica->keys().Write("a", ChangeKind::kAdd, added.batch(), ""));
  std::vector<uint8_t> answers(small.size());
  WaitUntil("the old version pass the limit", [&] {
    const FilterHandle filter = Must(other.replica->filters().Get("a"));
    return Must(filter->Query(small.batch(), answers)).staleness > std::chrono::seconds(3);
  });
  EXPECT_EQ(std::ranges::count(answers, 0), 0);

  std::move(release).Invoke();
  catch_up("a");
  EXPECT_EQ(CountMaybe(*other.replica, "a", large), large.size());
  EXPECT_EQ(CountMaybe(*other.replica, "a", added), added.size());
}

TEST(JetStreamLog, KeysExpireByTheClockOfNatsAndNotByAReplicas) {
  build_priority = Priority::kNormal;
  MemoryNats nats(/*real_time=*/true);
  ThreadedReplica writer(nats, {});
  Must(writer.Build({}));
  ThreadedReplica reader(nats, {});
  const KeyList keys = RandomKeys(10, 1);
  const auto count_yes = [&] {
    Must(reader.replica->log().Sync());
    std::vector<uint8_t> answers(keys.size());
    Must(AnswerExactly(*reader.replica, *Must(reader.replica->filters().Get("a")), keys, answers));
    return std::ranges::count(answers, 1);
  };
  const auto pass = [&](std::chrono::minutes time) {
    nats.AdvanceClock(time);
    const Micros later = nats.now();
    WaitUntil("the reader's clock move",
              [&] { return reader.replica->freshness().TimeForExpiry() >= later; });
  };

  Must(
      writer.replica->keys().Write("a", ChangeKind::kAdd, keys.batch(), "", {.ttl_seconds = 3600}));
  EXPECT_EQ(count_yes(), keys.size());
  pass(std::chrono::minutes(50));
  EXPECT_EQ(count_yes(), keys.size());
  pass(std::chrono::minutes(11));
  EXPECT_EQ(count_yes(), 0);
}

TEST(JetStreamLog, AVersionWhoseSuccessorCannotBeLoadedAnswersOnlyWithinTheLimit) {
  build_priority = Priority::kNormal;
  MemoryNats nats(/*real_time=*/true);
  ThreadedReplica builder(nats, {});
  const KeyList small = RandomKeys(100, 1);
  Must(builder.Build(small));
  ThreadedReplica other(nats, {.max_staleness_seconds = 2});
  const FilterHandle filter = Must(other.replica->filters().Get("a"));

  other.blobs.SetUnavailable(true);
  const KeyList large = RandomKeys(HeldBlobs::kLargeBytes, 2);
  Must(builder.Build(large));
  WaitUntil("it give up", [&] { return absl::IsUnavailable(filter->state().CheckUsable()); });
  other.blobs.SetUnavailable(false);
  WaitUntil("it load", [&] { return filter->state().CheckUsable().ok(); });
  EXPECT_EQ(CountMaybe(*other.replica, "a", large), large.size());
}

}  // namespace

}  // namespace plbf
