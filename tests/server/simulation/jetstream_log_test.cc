// The simulation has no threads in its log. This runs the real JetStreamLog, with all of a
// replica's threads, so that ThreadSanitizer sees them.

#include "server/cluster/jetstream_log.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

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
#include "server/store/store.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulation/memory_nats.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

struct ThreadedReplica {
  explicit ThreadedReplica(MemoryNats& nats)
      : log(Must(JetStreamLog::Open(*store, {.min_bytes_to_trim = 1}, nats.Connector()))) {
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

  absl::Status Build(const KeyList& keys) {
    PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue.Begin("a", "", {.plan = {.fpr = 1e-9}}));
    PLBF_RETURN_IF_ERROR(request.upload.AddKeys(keys.batch()));
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, queue.Commit(std::move(request)));
    return Must(replica->builds().Await(build.id, std::chrono::minutes(2))).error;
  }

  ScratchFolder folder;
  std::unique_ptr<Store> store = Must(Store::Open(folder.Path("")));
  std::unique_ptr<Log> log;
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

}  // namespace

}  // namespace plbf
