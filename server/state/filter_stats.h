#ifndef PLBF_SERVER_STATE_FILTER_STATS_H_
#define PLBF_SERVER_STATE_FILTER_STATS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/change.h"
#include "core/filter/query.h"
#include "core/filter/record_set.h"
#include "core/parallel/mutex.h"
#include "core/traffic/query_sampler.h"
#include "plbf/filter_info.h"
#include "server/store/metadata.h"

namespace plbf {

// What the rate monitor last found out about a version's traffic.
struct Measurement {
  static Measurement Of(const FilterMetadata& filter) {
    return {filter.id(), filter.serving_version(), ServingVersion(filter).replan_count()};
  }

  // A measurement holds until the version is replaced or planned again.
  bool IsOf(const FilterMetadata& filter) const {
    return filter_id == filter.id() && version == filter.serving_version() &&
           replan_count == ServingVersion(filter).replan_count();
  }

  bool calls_for_replan() const { return !plan_for.empty() || over_target_through_parents; }

  uint64_t filter_id = 0;
  uint64_t version = 0;
  uint64_t replan_count = 0;
  absl::Status error;  // Why the rate cannot be measured. The fields below are then unset.
  double fpr = 0;
  double target_fpr = 0;  // Under a budget, the rate that the version states.
  uint64_t non_keys = 0;
  uint64_t all_non_keys = 0;  // Counts all that have been sampled for this version.

  // The non-keys to plan for, by segment: those that are over the target, or the newest ones of a
  // cautious version. Empty if the plan can stay as it is.
  std::vector<uint64_t> plan_for;
  bool cautious = false;

  // The rate is over the target because common parents are false positives.
  bool over_target_through_parents = false;
  std::vector<Record> common_parents;  // Set only if a re-plan is called for.
};

// Statistics of one filter's queries and changes since the daemon started. Thread-safe.
class FilterStats {
 public:
  struct Totals {
    uint64_t maybe = 0;
    uint64_t no = 0;
    double false_positives = 0;  // Estimated, as in QueryStats.
    uint64_t blind = 0;
    uint64_t malformed = 0;
    uint64_t other_model = 0;
    uint64_t added = 0;
    uint64_t removed = 0;
    uint64_t replans = 0;
    uint64_t exact_lookups = 0;
  };

  void CountAnswers(uint64_t version, double expected_fpr, std::span<const uint8_t> answers,
                    const QueryStats& stats);
  void CountChange(const Change& change);
  void CountReplan();
  void CountOtherModelKeys(uint64_t keys);
  // Counts the answers of maybe that an exact query is about to confirm.
  void CountExactLookups(std::span<const uint8_t> answers);

  QuerySampler& sampler() { return sampler_; }

  void SetMeasurement(std::shared_ptr<const Measurement> measurement);
  // Returns null unless there is a measurement of the filter's serving version.
  std::shared_ptr<const Measurement> MeasurementOf(const FilterMetadata& filter) const;

  // Why a re-plan that is called for has not happened, or else empty.
  void SetReplanObstacle(std::string obstacle);
  std::string replan_obstacle() const;

  Totals totals() const;
  std::optional<LiveRate> LiveRateOf(uint64_t version) const;

 private:
  // Sums in which older batches weigh less and less.
  struct Recent {
    uint64_t version = 0;
    double keys = 0;
    double refused = 0;
    double false_positives = 0;
    double blind = 0;
  };

  QuerySampler sampler_;

  mutable Mutex mutex_;
  Totals totals_ PLBF_GUARDED_BY(mutex_);
  Recent recent_ PLBF_GUARDED_BY(mutex_);
  std::shared_ptr<const Measurement> measurement_ PLBF_GUARDED_BY(mutex_);
  std::string replan_obstacle_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_FILTER_STATS_H_
