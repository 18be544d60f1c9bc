#ifndef PLBF_SERVER_BUILDS_REPLANNER_H_
#define PLBF_SERVER_BUILDS_REPLANNER_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <stop_token>
#include <string>
#include <tuple>

#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "server/builds/compactor.h"
#include "server/replica/replica.h"
#include "server/state/filter_stats.h"
#include "server/state/serving_filter.h"

namespace plbf {

// Plans a serving version again when its Measurement calls for that: to bring its rate back to the
// target, or to shrink a cautious version. A re-plan is a compaction with a changed recipe, so it
// is stored and replicated like any other.
class Replanner {
 public:
  Replanner(Replica& replica, Compactor& compactor) : replica_(replica), compactor_(compactor) {}

  // Re-plans the filters that are due. One thread should call it several times a second.
  void ScanFilters(const std::stop_token& stop);

  // Re-plans without waiting for a larger sample. Returns false if a cautious version cannot shrink
  // yet. Thread-safe.
  absl::StatusOr<bool> ReplanNow(const std::string& name, const Measurement& measurement,
                                 const std::stop_token& stop);

  // Plans an outdated version so that a rollback does not bring a high rate back. Returns kAborted
  // if the version is being compacted, or has changed. Thread-safe.
  absl::Status MakeCautious(const std::string& name, const VersionMetadata& version,
                            const std::stop_token& stop);

 private:
  using Clock = std::chrono::steady_clock;

  // A re-plan that has been called for since `since`.
  struct Pending {
    Clock::time_point since = Clock::now();
    Clock::time_point retry_at;
    std::chrono::seconds backoff{1};
    uint64_t non_keys_when_declined = 0;
  };
  // A filter's id, its version, and that version's number of re-plans.
  using PlanId = std::tuple<uint64_t, uint64_t, uint64_t>;

  void Attempt(const ServingFilter& filter, const Measurement& measurement, Pending& pending,
               const std::stop_token& stop);

  Replica& replica_;
  Compactor& compactor_;
  std::map<PlanId, Pending> pending_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_REPLANNER_H_
