// Replicas and NATS servers fail under a steady load.

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <gtest/gtest.h>

#include "core/status/status.h"
#include "plbf/client.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// One thread adds keys, and asks for each batch at once. Two more ask for all so far, with calls
// and with a stream. No call may fail, and no answer may be no.
class Load {
 public:
  Load(const Client& client, std::string filter) : client_(client), filter_(std::move(filter)) {
    Repeat([this] {
      const KeyList keys = KeysOf(acknowledged_, acknowledged_ + 1);
      PLBF_RETURN_IF_ERROR(client_.AddKeys(filter_, keys.batch().keys).status());
      ++acknowledged_;
      return Check(client_.Query(filter_, keys.batch().keys));
    });
    Repeat([this] { return Check(client_.Query(filter_, LatestKeys().batch().keys)); });
    Repeat([this, stream = std::make_shared<QueryStream>(client_.StartQueries(filter_))] {
      const KeyList keys = LatestKeys();
      for (int i = 0; i < 2; ++i) PLBF_RETURN_IF_ERROR(stream->Send(keys.batch().keys));
      PLBF_RETURN_IF_ERROR(Check(stream->Receive()));
      return Check(stream->Receive());
    });
  }

  void AwaitMore() const {
    const size_t goal = acknowledged_ + 100;
    WaitUntil("more writes", [&] { return acknowledged_ >= goal || testing::Test::HasFailure(); });
  }

  // Returns the keys that were acknowledged.
  KeyList Stop() {
    threads_.clear();
    return KeysOf(0, acknowledged_);
  }

 private:
  static KeyList KeysOf(size_t first_batch, size_t end_batch) {
    KeyList keys;
    for (size_t i = 10 * first_batch; i < 10 * end_batch; ++i)
      keys.Add("added " + std::to_string(i));
    return keys;
  }

  static absl::Status Check(const absl::StatusOr<Answers>& answers) {
    PLBF_RETURN_IF_ERROR(answers.status());
    const bool all =
        std::find(answers->maybe.begin(), answers->maybe.end(), false) == answers->maybe.end();
    return all ? absl::OkStatus() : absl::InternalError("a false negative");
  }

  KeyList LatestKeys() const {
    const size_t end = acknowledged_;
    return KeysOf(end - std::min<size_t>(end, 2000), end);
  }

  void Repeat(std::function<absl::Status()> work) {
    threads_.emplace_back([work = std::move(work)](const std::stop_token& stop) {
      while (!stop.stop_requested()) ASSERT_EQ(work(), absl::OkStatus());
    });
  }

  Client client_;
  std::string filter_;
  std::atomic<size_t> acknowledged_ = 0;
  std::vector<std::jthread> threads_;
};

class ClusterFailures : public ClusterTest {
 protected:
  ClusterFailures() {
    StartAll(3, flags_);
    BuildExact(client_, "a", built_);
    load_.emplace(client_, "a");
    load_->AwaitMore();
  }

  void Restart(size_t place) { Start(place, flags_); }
  void AwaitMoreWrites() const { load_->AwaitMore(); }
  const Client& client() const { return client_; }

  // Once for each cluster: a server that was killed does not always catch up by itself, and then
  // NATS does not survive a second failure.
  void KillAndRestartLeaderOf(const std::string& stream) {
    const size_t leader = nats().LeaderOf(stream);
    nats().Kill(leader);
    AwaitMoreWrites();
    nats().LeaderOf("plbf_blobs");
    Must(client_.CompactFilter("a"));
    nats().Start(leader);
    AwaitMoreWrites();
  }

  void ExpectAllTheSame(size_t replicas) {
    AwaitMoreWrites();
    KeyList keys = load_->Stop();
    keys.Append(built_);
    const Position last = Must(client_.CompactFilter("a")).position;
    const KeyList others = RandomKeys(1000, 2);
    for (size_t place = 0; place < replicas; ++place) {
      const auto ask = [&](const KeyList& asked) {
        return Must(ClientOf({place}).Query("a", asked.batch().keys, {}, {.min_position = last}))
            .maybe;
      };
      EXPECT_TRUE(ask(keys) == AllMaybe(keys)) << place;
      EXPECT_TRUE(ask(others) == std::vector(others.size(), false)) << place;
      EXPECT_EQ(StateOf(place), StateOf(0));
    }
    // No write was applied twice, however often it was sent.
    EXPECT_EQ(last.offset, keys.size() - built_.size());
  }

 private:
  const std::vector<std::string> flags_ = {"--compact-after-seconds", "1"};
  const KeyList built_ = RandomKeys(20'000, 1);
  const Client client_ = ClientOf({0, 1, 2, 3});
  std::optional<Load> load_;
};

TEST_F(ClusterFailures, DaemonsAreKilledAndAnEmptyOneJoins) {
  const WatchedFilter watched = Must(client().Watch("a"));
  for (size_t place = 0; place < 3; ++place) {
    Kill(place);
    AwaitMoreWrites();
    Restart(place);
  }
  Restart(3);
  Wipe(0);
  AwaitMoreWrites();
  Restart(0);
  ExpectAllTheSame(4);

  const std::array<std::string_view, 1> key = {"watched"};
  Must(watched.WaitFor(Must(client().AddKeys("a", key)), std::chrono::minutes(1)));
  EXPECT_TRUE(Must(watched.Query(key)).maybe[0]);
}

TEST_F(ClusterFailures, TheLeaderOfTheLogIsKilled) {
  KillAndRestartLeaderOf("plbf_log");
  ExpectAllTheSame(3);
}

TEST_F(ClusterFailures, TheLeaderOfTheBlobsIsKilled) {
  KillAndRestartLeaderOf("plbf_blobs");
  ExpectAllTheSame(3);
}

TEST_F(ClusterFailures, AReplicaFreezesAndGoesOn) {
  for (size_t place = 0; place < 3; ++place) {
    replica(place).Signal(SIGSTOP);
    AwaitMoreWrites();
    AwaitMoreWrites();
    replica(place).Signal(SIGCONT);
    AwaitMoreWrites();
  }
  ExpectAllTheSame(3);
}

}  // namespace
}  // namespace plbf
