#ifndef PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
#define PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_

#include <cstdint>
#include <map>

#include "core/parallel/mutex.h"

namespace plbf {

// Decides from the log which proposers have died. Thread-safe.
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

  void RecordEvent(uint64_t incarnation) {
    const MutexLock lock(mutex_);
    last_seen_[incarnation] = heartbeats_;
  }

  void RecordOwnHeartbeat() {
    const MutexLock lock(mutex_);
    const uint64_t now = ++heartbeats_;
    std::erase_if(last_seen_,
                  [&](const auto& seen) { return now - seen.second >= kMissedHeartbeats; });
  }

  // For when events have been skipped, so that nothing is known about any proposer.
  void Reset() {
    const MutexLock lock(mutex_);
    heartbeats_ = 0;
    last_seen_.clear();
  }

 private:
  mutable Mutex mutex_;
  uint64_t heartbeats_ PLBF_GUARDED_BY(mutex_) = 0;
  // The value of `heartbeats_` at each live proposer's last event.
  std::map<uint64_t, uint64_t> last_seen_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_FAILURE_DETECTOR_H_
