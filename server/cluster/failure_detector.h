#ifndef PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
#define PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/parallel/mutex.h"
#include "proto/release.h"
#include "server/cluster/envelope.h"
#include "server/state_machine/transaction.h"

namespace plbf {

// Decides from the log which proposers have died, and which release the others run. Thread-safe.
//
// A proposer is dead if the log has none of its events among this replica's last kMissedHeartbeats
// periodic heartbeats. Since it counts events and not time, an outage or a pause of this replica
// does not make the others look dead.
class FailureDetector {
 public:
  static constexpr std::chrono::milliseconds kHeartbeatInterval{500};
  static constexpr uint64_t kMissedHeartbeats = 30;

  bool IsAlive(uint64_t incarnation) const {
    const MutexLock lock(mutex_);
    return heartbeats_ < kMissedHeartbeats || last_seen_.contains(incarnation);
  }

  // Whether each live proposer has had the time to send a heartbeat.
  bool HasHeardFromAll() const {
    const MutexLock lock(mutex_);
    return heartbeats_ >= kHeartbeatsToHearFromAll;
  }

  // See Log::CheckNoOlderReplica().
  absl::Status CheckNoOlderReplica() const {
    const MutexLock lock(mutex_);
    const LastEvent* older = nullptr;
    for (const auto& [incarnation, seen] : last_seen_) {
      // A replica that joins reads the events of proposers that stopped long ago.
      if (seen.heartbeats == 0 && Time::clock::now() - seen.time > kTimeout) continue;
      // An outdated replica may fail to start again and again, and must not hold up the others.
      if (seen.starting) continue;
      if (seen.release < ThisRelease() && (!older || seen.time > older->time)) older = &seen;
    }
    if (older == nullptr) return absl::OkStatus();
    std::set<std::string_view> upgraded;
    for (const auto& [incarnation, seen] : last_seen_) {
      if (seen.release >= ThisRelease()) upgraded.insert(seen.name);
    }
    return absl::UnavailableError(fmt::format(
        "this replica takes no writes until {} seconds after the replica {}, of release {}, has "
        "stopped; upgrade that one to {}. Upgraded so far: {}",
        kTimeout.count(), older->name, older->release.name(), ThisRelease().name(),
        fmt::join(upgraded, ", ")));
  }

  void RecordEvent(const LogEntry& entry) {
    const Event& event = entry.event;
    const MutexLock lock(mutex_);
    LastEvent& seen = last_seen_[event.incarnation()];
    if (!event.heartbeat().replica().empty()) seen.name = event.heartbeat().replica();
    if (seen.name.empty()) seen.name = fmt::format("{:016x}", event.incarnation());
    seen.heartbeats = heartbeats_;
    seen.time = entry.time;
    seen.release = ReleaseOf(event);
    seen.starting = event.heartbeat().starting();
  }

  void RecordOwnHeartbeat() {
    const MutexLock lock(mutex_);
    const uint64_t now = ++heartbeats_;
    std::erase_if(last_seen_, [&](const auto& seen) {
      return now - seen.second.heartbeats >= kMissedHeartbeats;
    });
  }

  // For when events have been skipped, so that nothing is known about any proposer.
  void Reset() {
    const MutexLock lock(mutex_);
    heartbeats_ = 0;
    last_seen_.clear();
  }

 private:
  static constexpr uint64_t kHeartbeatsToHearFromAll = 4;
  static constexpr auto kTimeout =
      std::chrono::floor<std::chrono::seconds>(kMissedHeartbeats * kHeartbeatInterval);

  struct LastEvent {
    uint64_t heartbeats = 0;  // The value of `heartbeats_` at that time.
    Time time;
    Release release;
    std::string name;
    bool starting = false;
  };

  mutable Mutex mutex_;
  uint64_t heartbeats_ PLBF_GUARDED_BY(mutex_) = 0;
  std::map<uint64_t, LastEvent> last_seen_ PLBF_GUARDED_BY(mutex_);  // For each live proposer.
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
