#ifndef PLBF_SERVER_MONITOR_RATE_MONITOR_H_
#define PLBF_SERVER_MONITOR_RATE_MONITOR_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <stop_token>
#include <string>

#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "core/traffic/query_sampler.h"
#include "core/traffic/recent_non_keys.h"
#include "core/traffic/stored_traffic.h"
#include "server/monitor/traffic_folder.h"
#include "server/replica/replica.h"
#include "server/state/serving_filter.h"

namespace plbf {

// Measures each filter's false-positive rate on this replica's traffic. It takes the keys that
// queries have sampled, checks them against the records, and gives the filter a Measurement.
// Nothing here is replicated. Thread-safe.
class RateMonitor {
 public:
  // Both must outlive the monitor.
  RateMonitor(const Replica& replica, TrafficFolder& folder);

  // Measures the filters that are due. Call it several times a second.
  void ScanFilters(const std::stop_token& stop);

  // Measures the filter, whether or not it is due.
  void MeasureNow(const ServingFilter& filter, const std::stop_token& stop);

  // The result includes the latest queries. It is empty if the filter keeps no traffic.
  absl::StatusOr<StoredTraffic> ReadStoredTraffic(const std::string& name,
                                                  const std::stop_token& stop);
  // Stores the latest queries of the filters that keep their traffic.
  void FlushStoredTraffic();
  // Deletes the traffic of filters that were dropped, or no longer keep it.
  void DeleteUnwantedTraffic();

 private:
  using Clock = std::chrono::steady_clock;

  // A version with recent traffic.
  struct Tracked {
    SampleSource source;
    RecentNonKeys recent;
    uint64_t all_non_keys = 0;
    Clock::time_point expire_at;
    // These three are as of the last measurement.
    uint64_t snapshot_id = 0;
    size_t measured_size = 0;
    bool cautious = false;
    Clock::time_point due;
    absl::Status last_error;
  };

  // Returns whether the filter has anything new to measure, and measures it if it is due.
  bool Visit(const ServingFilter& filter, bool even_if_not_due, const std::stop_token& stop);
  absl::Status Measure(const ServingFilter& filter, const FilterState& now, Tracked& tracked,
                       const std::stop_token& stop) PLBF_REQUIRES(mutex_);
  // Returns null if there are no recent non-keys.
  std::shared_ptr<Measurement> Summarize(const FilterState& now, const Tracked& tracked) const
      PLBF_REQUIRES(mutex_);
  void ShareSlots() PLBF_REQUIRES(mutex_);

  const Replica& replica_;
  TrafficFolder& folder_;
  std::atomic<bool> deletion_failed_ = false;

  Mutex mutex_;  // Held while one filter is measured.
  std::map<uint64_t, Tracked> tracked_ PLBF_GUARDED_BY(mutex_);  // By filter id.
  size_t busy_filters_ PLBF_GUARDED_BY(mutex_) = 0;  // Those with something new in the last scan.
  size_t slots_per_filter_ PLBF_GUARDED_BY(mutex_);
  size_t added_since_sharing_ PLBF_GUARDED_BY(mutex_) = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_MONITOR_RATE_MONITOR_H_
