#ifndef PLBF_SERVER_STATE_TRAFFIC_H_
#define PLBF_SERVER_STATE_TRAFFIC_H_

#include <cstdint>
#include <optional>
#include <span>

#include "core/changes/change.h"
#include "core/filter/query.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"

namespace plbf {

// Statistics of one filter's queries and changes since the daemon started. Thread-safe.
class Traffic {
 public:
  struct Totals {
    uint64_t maybe = 0;
    uint64_t no = 0;
    double false_positives = 0;  // Estimated, as in QueryStats.
    uint64_t blind = 0;
    uint64_t added = 0;
    uint64_t removed = 0;
  };

  void CountAnswers(uint64_t version, double expected_fpr, std::span<const uint8_t> answers,
                    const QueryStats& stats);
  void CountChange(const Change& change);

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

  mutable Mutex mutex_;
  Totals totals_ PLBF_GUARDED_BY(mutex_);
  Recent recent_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_TRAFFIC_H_
