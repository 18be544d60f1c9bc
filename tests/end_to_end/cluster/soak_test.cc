// Random faults of real servers, under writers and readers whose history is checked. Each round
// causes a few faults, ends them, does what an operator would, and checks every replica.
// scripts/soak-cluster runs it for longer.

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <iostream>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include "core/keys/new_id.h"
#include "core/keys/random.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "proto/release.h"
#include "server/cluster/envelope.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/cluster/write_history.h"
#include "tests/support/environment.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

class ClusterSoak : public ClusterTest {
 protected:
  static constexpr size_t kSize = 3;  // Of both the replicas and the NATS servers.

  void Run(uint64_t faults) {
    StartAll(kSize, flags_);
    BuildExact(ClientOf({0, 1, 2}), "a", {});
    for (size_t i = 0; i < kSize; ++i) watchers_.push_back(Must(ClientOf({0, 1, 2}).Watch("a")));
    history_.emplace(std::vector{AddressesOf({0}), AddressesOf({1}), AddressesOf({2})});
    while (faults_ < faults && !HasFailure()) {
      if (random_.Below(6) == 0) {
        RollBackDisks();
      } else {
        DisturbProcesses();
      }
      RecoverAndCheck();
    }
    fmt::print("{} faults, {} writes, {} reads\n{}\n", faults_, history_->Writes().size(),
               history_->answered_reads(), fmt::join(counts_, "\n"));
    EXPECT_GT(acknowledged_keys_, 0);
    EXPECT_GT(history_->answered_reads(), 0);
  }

 private:
  using Clock = std::chrono::steady_clock;
  using Undo = std::function<void()>;

  void Record(const std::string& what) {
    std::cout << "after " << faults_ << " faults: " << what << '\n' << std::flush;
    ++counts_[what];
  }
  void RecordFault(const std::string& what) {
    Record(what);
    ++faults_;
  }

  // A fault lasts for a random time, which no check depends on.
  void LetLoadRun(uint64_t most_millis) {
    std::this_thread::sleep_for(std::chrono::milliseconds(random_.Below(most_millis)));
  }

  Undo DisturbReplica(size_t place) {
    if (random_.Below(2) == 0) {
      RecordFault("kill a replica");
      Kill(place);
      return [=, this] { Launch(place, flags_); };
    }
    RecordFault("freeze a replica");
    replica(place).Signal(SIGSTOP);
    return [=, this] { replica(place).Signal(SIGCONT); };
  }

  Undo DisturbServer(size_t node) {
    switch (random_.Below(3)) {
      case 0:
        RecordFault("kill a NATS server");
        nats().Kill(node);
        return [=, this] { nats().Start(node); };
      case 1:
        RecordFault("freeze a NATS server");
        nats().Signal(node, SIGSTOP);
        return [=, this] { nats().Signal(node, SIGCONT); };
      default:
        RecordFault("cut a NATS server off");
        nats().SetCutOff(node, true);
        return [=, this] { nats().SetCutOff(node, false); };
    }
  }

  void DisturbProcesses() {
    std::vector<Undo> undo;
    for (size_t i = 0; i < kSize; ++i) {
      if (random_.Below(3) == 0) undo.push_back(DisturbReplica(i));
      if (random_.Below(3) == 0) undo.push_back(DisturbServer(i));
      LetLoadRun(500);
    }
    LetLoadRun(random_.Below(8) == 0 ? 15'000 : 3000);
    for (const Undo& end_fault : undo) end_fault();
  }

  // The servers that keep their disks are cut off meanwhile, and keep their clients.
  void RollBackDisks() {
    const size_t first = random_.Below(kSize);
    const size_t count = 1 + random_.Below(kSize);
    const auto rolls_back = [&](size_t node) { return (node + first) % kSize < count; };
    // This replica misses the events that will be lost, and so can write the new history.
    const Undo wake_replica = DisturbReplica(random_.Below(kSize));
    LetLoadRun(500);
    nats().SaveDisks();
    LetLoadRun(2000);
    RecordFault(fmt::format("roll back {} of the disks", count));
    disks_changed_ = true;
    for (size_t node = 0; node < kSize; ++node) {
      if (rolls_back(node)) {
        nats().RollBackDisk(node);
      } else if (count > 1) {
        nats().SetCutOff(node, true);
      }
    }
    for (size_t node = 0; node < kSize; ++node) {
      if (rolls_back(node)) nats().Start(node);
    }
    wake_replica();
    LetLoadRun(15'000);
    for (size_t node = 0; node < kSize; ++node) nats().SetCutOff(node, false);
  }

  // Whether JetStream works through every server, so that any trouble is the replicas'.
  bool NatsWorks() {
    for (size_t node = 0; node < kSize; ++node) {
      const auto link = NatsLink::Connect({.urls = {nats().address(node)}});
      if (!link.ok() || !(*link)->Describe("plbf_blobs").ok()) return false;
      Event event;
      event.set_id(NewId());
      event.set_incarnation(1);
      SetRelease(ThisRelease(), event);
      event.mutable_heartbeat();
      const absl::StatusOr<uint64_t> sequence = (*link)->Publish("plbf.log", EncodeEvent(event));
      if (!sequence.ok() || (*link)->Get("plbf_log", *sequence).value_or("") != EncodeEvent(event))
        return false;
    }
    return true;
  }

  // NATS has lost the checkpoint, and every replica that could replace it has been resynced.
  bool NoReplicaCanJoin() {
    return std::ranges::all_of(std::array{0, 1, 2}, [&](size_t place) {
      const std::string log = replica(place).err();
      return Mentions(log.substr(log.rfind('\n', log.size() - 2) + 1), "has no checkpoint");
    });
  }

  void ResyncDivergedReplicas() {
    for (size_t place = 0; place < kSize; ++place) {
      if (!Mentions(replica(place).err(), "stopped following") && replica(place).Running())
        continue;
      ASSERT_TRUE(Mentions(replica(place).err(), "has diverged")) << replica(place).err();
      EXPECT_FALSE(ClientOf({place}).CheckHealth().ok());
      Record("resync a replica");
      Launch(place, flags_);
    }
  }

  // Makes a write, and checks the earlier ones on all replicas and watchers at its position. Each
  // must have every write, or else say that it was lost. An error means that they are not ready.
  absl::Status TryToCheck() {
    const std::vector<WriteHistory::Write> writes = history_->Writes();
    std::vector<Client> clients;
    clients.reserve(kSize);
    for (size_t place = 0; place < kSize; ++place) {
      clients.push_back(Must(
          Client::Create({.server = AddressesOf({place}), .timeout = std::chrono::seconds(2)})));
    }
    const KeyList mark = RandomKeys(1, /*seed=*/0);
    PLBF_ASSIGN_OR_RETURN(const Position now,
                          clients[marks_++ % kSize].AddKeys("a", mark.batch().keys));
    for (const WatchedFilter& watcher : watchers_)
      PLBF_RETURN_IF_ERROR(watcher.WaitFor(now, std::chrono::seconds(2)));

    KeyList kept;
    std::vector<Position> lost;
    for (const auto& [keys, at] : writes) {
      if (at.sequence > now.sequence || !watchers_[0].WaitFor(at, {}).ok()) {
        lost.push_back(at);
      } else {
        kept.Append(keys);
      }
    }
    // With this, `kept` is of the same history as `now`.
    PLBF_RETURN_IF_ERROR(watchers_[0].WaitFor(now, {}));
    const auto check_kept = [&](const absl::StatusOr<Answers>& answers) {
      EXPECT_TRUE(!answers.ok() || answers->maybe == AllMaybe(kept)) << "a false negative";
      return answers.status();
    };
    for (const Client& client : clients)
      PLBF_RETURN_IF_ERROR(
          check_kept(client.Query("a", kept.batch().keys, {}, {.min_position = now})));
    for (const WatchedFilter& watcher : watchers_)
      PLBF_RETURN_IF_ERROR(check_kept(watcher.Query(kept.batch().keys, {}, {.min_position = now})));

    for (const Position at : lost) {
      if (!known_lost_.insert({at.origin, at.sequence}).second) continue;
      const absl::Status asked =
          clients[at.sequence % kSize].Query("a", {}, {}, {.min_position = at}).status();
      EXPECT_FALSE(asked.ok()) << "a replica has the write at " << at.sequence
                               << ", unlike a watcher";
    }
    EXPECT_TRUE(lost.empty() || disks_changed_) << "NATS lost writes, though it kept its disks";
    acknowledged_keys_ = kept.size();
    counts_["writes that NATS lost"] = static_cast<int>(lost.size());
    return absl::OkStatus();
  }

  // NATS itself does not recover from every fault. Then its operator restarts it, and as the last
  // resort starts again with empty disks.
  void RepairNats(bool erase) {
    Record(erase ? "erase NATS, which did not recover" : "restart NATS, which did not recover");
    for (size_t node = 0; node < kSize; ++node) nats().Kill(node);
    for (size_t node = 0; node < kSize; ++node) {
      if (erase) std::filesystem::remove_all(nats().store_folder(node));
      nats().Start(node);
    }
    if (!erase) return;
    disks_changed_ = true;
    Start(0, flags_);
    BuildExact(ClientOf({0}), "a", {});
  }

  void RecoverAndCheck() {
    constexpr std::chrono::seconds kPatience(20);
    int failed_checks = 0;
    int passed_checks = 0;
    for (Clock::time_point check_at = Clock::now() + kPatience;;) {
      ResyncDivergedReplicas();
      const absl::Status checked = TryToCheck();
      if (checked.ok() || HasFailure()) return;
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      if (Clock::now() < check_at) continue;
      if (NoReplicaCanJoin()) {
        RepairNats(/*erase=*/true);
      } else if (NatsWorks()) {
        if (++passed_checks == 6) throw std::runtime_error("stuck: " + checked.ToString());
      } else if (++failed_checks % 2 == 0) {
        RepairNats(/*erase=*/failed_checks > 4);
      }
      check_at = Clock::now() + kPatience;
    }
  }

  const std::vector<std::string> flags_ = {"--compact-after-seconds", "2", "--resync"};
  Random random_{NumberFromEnvironment("PLBF_SEED", 1)};
  uint64_t faults_ = 0;
  std::map<std::string, int> counts_;
  bool disks_changed_ = false;
  std::set<std::pair<uint64_t, uint64_t>> known_lost_;
  size_t marks_ = 0;
  size_t acknowledged_keys_ = 0;
  std::vector<WatchedFilter> watchers_;
  std::optional<WriteHistory> history_;
};

TEST_F(ClusterSoak, NoReplicaDeniesAnAcknowledgedWrite) {
  Run(NumberFromEnvironment("PLBF_FAULTS", 3));
}

}  // namespace
}  // namespace plbf
