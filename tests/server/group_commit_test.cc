#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <future>
#include <string>
#include <thread>
#include <vector>

#include <absl/status/statusor.h>
#include <gtest/gtest.h>
#include <rocksdb/status.h>

#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/replica/replica.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

class GroupCommit : public ReplicaTest {
 protected:
  struct Request {
    std::string filter;
    KeyList keys;
    std::string id;
    ChangeKind kind = ChangeKind::kAdd;
  };

  // Makes the requests queue up, in order, behind a write to "first" whose sync is stalled. Later
  // syncs have this outcome. `while_stalled` runs once all are waiting.
  std::vector<absl::StatusOr<Position>> WriteAtOnce(
      const std::vector<Request>& requests, const rocksdb::Status& outcome = {},
      const std::function<void()>& while_stalled = [] {}) {
    Publish("first", {});
    std::promise<void> resume;
    disk().BeforeSync([this, outcome, resumed = resume.get_future().share()] {
      if (++syncs_ > 1) return outcome;
      resumed.wait();
      return rocksdb::Status::OK();
    });
    std::vector<absl::StatusOr<Position>> results(requests.size());
    std::vector<std::jthread> writers;
    writers.emplace_back([this] { Add("first", RandomKeys(1, 0)); });
    WaitUntil("the first sync", [&] { return syncs_ == 1; });
    for (size_t i = 0; i < requests.size(); ++i) {
      writers.emplace_back([&, i] {
        const Request& request = requests[i];
        results[i] =
            replica().keys().Write(request.filter, request.kind, request.keys.batch(), request.id);
      });
      WaitUntil("the write queue up", [&] { return log().queue_length() == writers.size(); });
    }
    while_stalled();
    resume.set_value();
    writers.clear();
    disk().BeforeSync(nullptr);
    return results;
  }

  int syncs() const { return syncs_; }

 private:
  std::atomic<int> syncs_ = 0;
};

TEST_F(GroupCommit, WritesThatWaitTogetherShareOneSyncAndSurviveAPowerCut) {
  Publish("a", {});
  Publish("b", {});
  std::vector<Request> requests;
  KeyList in_a;
  for (uint64_t i = 0; i < 20; ++i) {
    requests.push_back({i % 2 == 0 ? "a" : "b", RandomKeys(3, 1 + i)});
    if (i % 2 == 0) in_a.Append(requests.back().keys);
  }
  const auto results = WriteAtOnce(requests, {}, [&] {
    // Queries do not wait for the disk, and see nothing that is not on it.
    EXPECT_EQ(CountMaybe("first", RandomKeys(1, 0)), 0);
    EXPECT_EQ(CountMaybe("a", in_a), 0);
  });
  EXPECT_EQ(syncs(), 2);
  for (size_t i = 0; i < results.size(); ++i) EXPECT_EQ(Must(results[i]).offset, 3 * (i / 2 + 1));
  EXPECT_EQ(CountMaybe("a", in_a), 30);
  AfterPowerCut([&](const Replica& restarted, const ScratchFolder& /*remains*/) {
    for (const Request& request : requests) {
      EXPECT_EQ(plbf::CountMaybe(restarted, request.filter, request.keys), 3);
    }
  });
}

TEST_F(GroupCommit, EachWriteSeesTheEarlierOnesInItsGroup) {
  Reopen({.pending = {.with_records = 25}});
  Publish("a", {});
  const KeyList keys = RandomKeys(10, 1);
  const auto results = WriteAtOnce({{"a", keys, "remove", ChangeKind::kRemove},
                                    {"a", keys, "add"},
                                    {"a", keys, "remove", ChangeKind::kRemove},
                                    {"a", RandomKeys(1, 2), "add"},
                                    {"a", RandomKeys(6, 3)},
                                    {"a", RandomKeys(5, 4)}});
  EXPECT_EQ(Must(results[2]).offset, Must(results[0]).offset);
  EXPECT_TRUE(IsInvalid(results[3].status(), "another write"));
  EXPECT_TRUE(FailsWith(results[4].status(), absl::StatusCode::kResourceExhausted, "20 changes"));
  EXPECT_EQ(Must(results[5]).offset, 25);
  EXPECT_EQ(CountMaybe("a", keys), 10);
}

TEST_F(GroupCommit, AFailedSyncFailsTheWholeGroupAndShowsNoneOfIt) {
  const DataSet set = RandomSet(10, 0, 0);
  Publish("a", set);
  const auto results =
      WriteAtOnce({{"a", set.keys, "", ChangeKind::kRemove}, {"a", RandomKeys(1, 2)}},
                  rocksdb::Status::IOError("the disk is broken"));
  for (const auto& result : results) {
    EXPECT_TRUE(FailsWith(result.status(), absl::StatusCode::kInternal, "the disk is broken"));
  }
  EXPECT_EQ(CountMaybe("a", set.keys), 10);
  EXPECT_EQ(Must(store().View("a")).head(), 0);
}

}  // namespace

}  // namespace plbf
