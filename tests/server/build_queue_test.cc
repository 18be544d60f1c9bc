#include "server/builds/build_queue.h"

#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <string>
#include <thread>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <gtest/gtest.h>
#include <prometheus/registry.h>

#include "core/filter/scratch.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/log/lease_manager.h"
#include "server/state/build_table.h"
#include "server/store/metadata.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;

// Two workers and three places in the queue, with a disk that can be stalled or filled.
class BuildQueueTest : public ReplicaTest {
 protected:
  enum class Disk { kFine, kStalled, kFull };

  ~BuildQueueTest() override { SetDisk(Disk::kFine); }

  absl::StatusOr<BuildInfo> Submit(const std::string& name, size_t keys = 10) {
    PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue_.Begin(name, "", {}));
    PLBF_RETURN_IF_ERROR(request.upload.AddKeys(RandomKeys(keys, 70).batch()));
    return queue_.Commit(std::move(request));
  }

  BuildInfo Now(const BuildInfo& build) { return Must(replica().builds().Get(build.id)); }
  BuildInfo Done(const BuildInfo& build) {
    return Must(replica().builds().Await(build.id, std::chrono::minutes(2)));
  }
  void AwaitRunning(const BuildInfo& build) {
    WaitUntil("the build run", [&] { return Now(build).state == BuildState::kRunning; });
  }

  void SetDisk(Disk disk) {
    disk_ = disk;
    disk_.notify_all();
  }

  BuildQueue& queue() { return queue_; }

 private:
  // Uploads, which the test's own thread makes, are not affected.
  absl::StatusOr<std::unique_ptr<Scratch>> NewScratch() const {
    if (std::this_thread::get_id() == test_thread_) return NewMemoryScratch();
    disk_.wait(Disk::kStalled);
    if (disk_ == Disk::kFull) return absl::ResourceExhaustedError("no space");
    return NewMemoryScratch();
  }

  std::thread::id test_thread_ = std::this_thread::get_id();
  std::atomic<Disk> disk_ = Disk::kFine;
  RateMonitor monitor_ = NewMonitor();
  BuildQueue queue_{{.workers = 2, .max_queued = 3},
                    replica(),
                    monitor_,
                    [this] { return NewScratch(); },
                    metrics()};
};

TEST_F(BuildQueueTest, RunsOneFiltersBuildsInOrderAndOthersBesideThem) {
  SetDisk(Disk::kStalled);
  const BuildInfo large = Must(Submit("a", 100'000));
  const BuildInfo small = Must(Submit("a", 50'000));
  AwaitRunning(large);
  AwaitRunning(Must(Submit("b")));
  EXPECT_EQ(Now(small).state, BuildState::kQueued);
  SetDisk(Disk::kFine);
  EXPECT_EQ(Done(small).result->version, 2);
  EXPECT_EQ(Must(filters().Get("a"))->Describe().key_count, 50'000);
}

TEST_F(BuildQueueTest, RefusesBuildsPastItsLimitUntilOneIsCancelled) {
  SetDisk(Disk::kStalled);
  AwaitRunning(Must(Submit("a")));
  AwaitRunning(Must(Submit("b")));
  BuildInfo last;
  for (const char* name : {"c", "d", "e"}) last = Must(Submit(name));
  EXPECT_TRUE(FailsWith(Submit("f").status(), Code::kResourceExhausted, "--max-queued-builds"));
  EXPECT_EQ(Must(queue().Cancel(last.id)).state, BuildState::kCancelled);
  EXPECT_EQ(Must(queue().Cancel(last.id)).state, BuildState::kCancelled);
  EXPECT_TRUE(Submit("f").ok());
}

TEST_F(BuildQueueTest, LeavesTheServingVersionWhenABuildFails) {
  const FilterInfo before = Done(Must(Submit("a"))).result.value();
  SetDisk(Disk::kFull);
  const BuildInfo failed = Done(Must(Submit("a", 20)));
  EXPECT_EQ(failed.state, BuildState::kFailed);
  EXPECT_TRUE(FailsWith(failed.error, Code::kResourceExhausted, "no space"));
  EXPECT_EQ(Must(filters().Get("a"))->Describe(), before);
}

TEST_F(BuildQueueTest, DrainsWhatItHasAndTakesNoMore) {
  const BuildInfo build = Must(Submit("a", 100'000));
  queue().Drain(std::chrono::minutes(2));
  EXPECT_EQ(Now(build).state, BuildState::kSucceeded);
  EXPECT_TRUE(FailsWith(Submit("a").status(), Code::kUnavailable, "shutting down"));
}

TEST_F(BuildQueueTest, ForgetsTheOldestFinishedBuilds) {
  const BuildInfo oldest = Done(Must(Submit("a")));
  for (size_t i = 0; i < BuildTable::kKeptBuilds; ++i) Done(Must(Submit("a")));
  EXPECT_TRUE(absl::IsNotFound(replica().builds().Get(oldest.id).status()));
  EXPECT_EQ(Must(store().View().ReadBuilds()).size(), BuildTable::kKeptBuilds);
}

using Startup = ReplicaTest;

TEST_F(Startup, FailsAnInterruptedBuildWhoseLeaseWasNeverStored) {
  Must(store().Commit(
      {{.put_builds = {{.info = {.id = "lost", .filter = "a"}, .number = 1, .lease = 7}}}},
      Durability::kSynced));
  Reopen();
  EXPECT_TRUE(FailsWith(Must(replica().builds().Get("lost")).error, absl::StatusCode::kAborted,
                        "interrupted"));
  const LeaseHandle lease = Acquire("a");
  EXPECT_TRUE(replica().builds().IsNext(Must(ProposeBuild(log(), *lease, "", 0)).id));
}

}  // namespace
}  // namespace plbf
