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

#include "core/status/status.h"
#include "server/builds/replica.h"
#include "server/log/local_log.h"
#include "tests/server/store_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;

// Two workers and three places in the queue, with a disk that can be stalled or filled.
class BuildQueueTest : public testing::Test {
 protected:
  enum class Disk { kFine, kStalled, kFull };

  ~BuildQueueTest() override { SetDisk(Disk::kFine); }

  absl::StatusOr<BuildInfo> Submit(const std::string& name, size_t keys = 10) {
    PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue_.Begin(name, "", {}));
    PLBF_RETURN_IF_ERROR(request.upload.AddKeys(RandomKeys(keys, 70).batch()));
    return queue_.Commit(std::move(request));
  }

  BuildInfo Now(const BuildInfo& build) const { return Must(replica_->ledger().Get(build.id)); }
  BuildInfo Done(const BuildInfo& build) const {
    return Must(replica_->ledger().Await(build.id, std::chrono::minutes(2)));
  }
  void AwaitRunning(const BuildInfo& build) const {
    WaitUntil("the build run", [&] { return Now(build).state == BuildState::kRunning; });
  }

  void SetDisk(Disk disk) {
    disk_ = disk;
    disk_.notify_all();
  }

  Store& store() { return *store_; }
  Catalog& catalog() { return replica_->catalog(); }
  BuildLedger& ledger() { return replica_->ledger(); }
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
  ScratchFolder folder_;
  prometheus::Registry registry_;
  BuildMetrics metrics_{registry_};
  std::unique_ptr<Store> store_ = Must(Store::Open(folder_.Path("store")));
  LocalLog log_;
  std::unique_ptr<Replica> replica_ = Must(Replica::Open(*store_, log_, {}, metrics_));
  BuildQueue queue_{{.workers = 2, .max_queued = 3},
                    [this] { return NewScratch(); },
                    replica_->pins(),
                    ledger(),
                    catalog(),
                    metrics_};
};

TEST_F(BuildQueueTest, RunsOneFiltersBuildsInOrderAndOthersBesideThem) {
  SetDisk(Disk::kStalled);
  const BuildInfo large = Must(Submit("a", 100'000));
  const BuildInfo small = Must(Submit("a", 1));
  AwaitRunning(large);
  AwaitRunning(Must(Submit("b")));
  EXPECT_EQ(Now(small).state, BuildState::kQueued);
  SetDisk(Disk::kFine);
  EXPECT_EQ(Done(small).result->version, 2);
  EXPECT_EQ(Must(catalog().Find("a"))->Describe().key_count, 1);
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
  EXPECT_EQ(Must(catalog().Find("a"))->Describe(), before);
}

TEST_F(BuildQueueTest, DrainsWhatItHasAndTakesNoMore) {
  const BuildInfo build = Must(Submit("a", 100'000));
  queue().Drain(std::chrono::minutes(2));
  EXPECT_EQ(Now(build).state, BuildState::kSucceeded);
  EXPECT_TRUE(FailsWith(Submit("a").status(), Code::kUnavailable, "shutting down"));
}

TEST_F(BuildQueueTest, ForgetsTheOldestFinishedBuilds) {
  const BuildInfo oldest = Done(Must(Submit("a")));
  for (size_t i = 0; i < BuildLedger::kKeptBuilds; ++i) Done(Must(Submit("a")));
  EXPECT_TRUE(absl::IsNotFound(ledger().Get(oldest.id).status()));
  EXPECT_EQ(Must(store().ReadBuilds()).size(), BuildLedger::kKeptBuilds);
}

using Ledger = StoreTest;

TEST_F(Ledger, FailsAnInterruptedBuildWhosePinWasNeverStored) {
  Must(store().Commit(
      {.put_builds = {{.info = {.id = "lost", .filter = "a"}, .sequence = 1, .pin = 7}}}));
  Reopen();
  EXPECT_TRUE(FailsWith(Must(replica().ledger().Get("lost")).error, absl::StatusCode::kAborted,
                        "interrupted"));
  const LogPin pin = Must(catalog().Pin("a"));
  EXPECT_TRUE(replica().ledger().IsNext(Must(replica().ledger().Add(pin, "", 0)).id));
}

}  // namespace
}  // namespace plbf
