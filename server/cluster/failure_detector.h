#ifndef PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
#define PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>

#include "core/parallel/mutex.h"

namespace plbf {

// Decides from the log which proposers have died, and what the others can read. Thread-safe.
//
// A proposer is dead if the log has none of its events among this replica's last kMissedHeartbeats
// periodic heartbeats. Since it counts events and not time, an outage or a pause of this replica
// does not make the others look dead.
class FailureDetector {
 public:
  static constexpr uint64_t kMissedHeartbeats = 30;

  bool IsAlive(uint64_t incarnation) const {
    const MutexLock lock(mutex_);
    return heartbeats_ < kMissedHeartbeats || last_seen_.contains(incarnation);
  }

  // Returns the lowest feature level of any live proposer, or nothing until each has had the time
  // to send a heartbeat.
  std::optional<uint32_t> LowestFeatureLevel() const {
    constexpr uint64_t kHeartbeatsToHearAll = 4;
    const MutexLock lock(mutex_);
    if (heartbeats_ < kHeartbeatsToHearAll) return std::nullopt;
    uint32_t lowest = std::numeric_limits<uint32_t>::max();
    for (const auto& [incarnation, seen] : last_seen_)
      lowest = std::min(lowest, seen.feature_level);
    return lowest;
  }

  void RecordEvent(uint64_t incarnation, uint32_t feature_level) {
    const MutexLock lock(mutex_);
    last_seen_[incarnation] = {heartbeats_, feature_level};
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
  struct LastEvent {
    uint64_t heartbeats = 0;  // The value of `heartbeats_` at that time.
    uint32_t feature_level = 0;
  };

  mutable Mutex mutex_;
  uint64_t heartbeats_ PLBF_GUARDED_BY(mutex_) = 0;
  std::map<uint64_t, LastEvent> last_seen_ PLBF_GUARDED_BY(mutex_);  // For each live proposer.
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
