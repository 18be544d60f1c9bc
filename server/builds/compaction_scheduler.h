#ifndef PLBF_SERVER_BUILDS_COMPACTION_SCHEDULER_H_
#define PLBF_SERVER_BUILDS_COMPACTION_SCHEDULER_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <stop_token>

#include "core/parallel/periodic_task.h"
#include "server/builds/compactor.h"
#include "server/replica/replica.h"
#include "server/state/serving_filter.h"
#include "server/store/metadata.h"

namespace plbf {

// Watches every version's pending changes, and does what compaction_policy.h says, on a thread of
// its own.
class CompactionScheduler {
 public:
  CompactionScheduler(std::chrono::seconds least_wait, Replica& replica, Compactor& compactor)
      : least_wait_(least_wait), replica_(replica), compactor_(compactor) {}

 private:
  using Clock = std::chrono::steady_clock;

  struct Timing {
    Clock::time_point pending_since = Clock::now();
    Clock::time_point retry_at;
  };

  void ScanFilters(const std::stop_token& stop);
  void Maintain(const FilterState& filter, const VersionMetadata& version, uint64_t pending,
                Timing& timing, const std::stop_token& stop);

  const std::chrono::seconds least_wait_;
  Replica& replica_;
  Compactor& compactor_;
  std::map<uint64_t, Timing> by_snapshot_;  // For the snapshots with pending changes.
  PeriodicTask task_{std::chrono::milliseconds(100),
                     [this](const std::stop_token& stop) { ScanFilters(stop); }};
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_COMPACTION_SCHEDULER_H_
