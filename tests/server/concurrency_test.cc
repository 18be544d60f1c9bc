#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>
#include <rocksdb/status.h>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/filter_builder.h"
#include "core/filter/upload.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/parallel/mutex.h"
#include "server/builds/compactor.h"
#include "server/log/lease_manager.h"
#include "server/state/filter_table.h"
#include "tests/server/hooked_scratch.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Concurrency = ReplicaTest;

// Its worth is under ThreadSanitizer. The end-to-end oracle does the same through real processes.
TEST_F(Concurrency, AddedKeysAreFoundWhileVersionsComeAndGo) {
  const KeyList keys = RandomKeys(150'000, 130);
  const KeyBatch all = keys.batch();
  const LeaseHandle from_the_start = Acquire("a");
  Publish("a", {});
  const FilterHandle filter = Must(filters().Get("a"));
  Compactor compactor = NewCompactor();
  std::atomic<size_t> added = 0;
  const auto until_all_are_added = [&](auto work) {
    return std::jthread([&, work] {
      do {
        work();
      } while (added < all.keys.size());
    });
  };

  const std::array threads = {until_all_are_added([&] {
                                std::vector<uint8_t> answers(added);
                                Must(filter->Query(all.Slice(0, answers.size()), answers));
                                EXPECT_EQ(std::count(answers.begin(), answers.end(), 0), 0);
                                filter->Describe();
                              }),
                              until_all_are_added([&] { Must(compactor.CompactNow("a", {})); }),
                              until_all_are_added([&] {
                                Publish("a", {}, from_the_start);
                                Must(Activate("a", 0));
                              })};
  for (; added < all.keys.size(); added += 1000) {
    Must(replica().keys().Write("a", ChangeKind::kAdd, all.Slice(added, 1000),
                                std::to_string(added)));
  }
}

TEST_F(Concurrency, ARollbackThatWaitsForABuildUndoesThatBuild) {
  Publish("a", {});
  Publish("a", {});
  const LeaseHandle lease = Acquire("a");
  std::atomic<bool> publishing = false;
  std::atomic<bool> rolling_back = false;
  disk().BeforeSync([&] {
    publishing = true;
    rolling_back.wait(false);
    return rocksdb::Status::OK();
  });
  std::jthread build([&] { Publish("a", {}, lease); });
  WaitUntil("the build's event", [&] { return publishing.load(); });
  rolling_back = true;
  rolling_back.notify_all();
  EXPECT_EQ(Must(Activate("a", 0)).version, 2);
  build.join();
  disk().BeforeSync(nullptr);
}

// Holds the threads that enter it until `wanted` of them are inside at once.
class Rendezvous {
 public:
  explicit Rendezvous(int wanted) : wanted_(wanted) {}

  void Pass() {
    MutexLock lock(mutex_);
    most_inside_ = std::max(most_inside_, ++inside_);
    changed_.notify_all();
    EXPECT_TRUE(changed_.wait_until(
        lock, deadline_, [&]() PLBF_REQUIRES(mutex_) { return most_inside_ >= wanted_; }));
    --inside_;
  }

  int most_inside() {
    const MutexLock lock(mutex_);
    return most_inside_;
  }

 private:
  const int wanted_;
  // It only keeps a failing test from hanging.
  const std::chrono::steady_clock::time_point deadline_ =
      std::chrono::steady_clock::now() + std::chrono::minutes(1);
  Mutex mutex_;
  ConditionVariable changed_;
  int inside_ PLBF_GUARDED_BY(mutex_) = 0;
  int most_inside_ PLBF_GUARDED_BY(mutex_) = 0;
};

TEST_F(Concurrency, ALargeBuildUsesSeveralCores) {
  const DataSet set = RandomSet(400'000, 0, 0);
  Rendezvous readers(3);
  const BuildControl control = {
      .new_scratch = [&] { return std::make_unique<HookedScratch>([&] { readers.Pass(); }); },
      .cores = 3};
  Upload upload = Must(Upload::Open({.plan = {.fpr = 1.0 / 16}}, control.new_scratch));
  const KeyBatch all = set.keys.batch();
  for (size_t first = 0; first < all.keys.size(); first += 10'000)
    Must(upload.AddKeys(all.Slice(first, 10'000)));
  const BuiltFilter built = Must(BuildFilter(upload, control));
  EXPECT_EQ(readers.most_inside(), 3);
  EXPECT_EQ(plbf::CountMaybe(built.filter, set.keys), set.keys.size());
}

}  // namespace
}  // namespace plbf
