#ifndef PLBF_CORE_FILTER_ROUTER_H_
#define PLBF_CORE_FILTER_ROUTER_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/filter/record_set.h"
#include "core/plan/region_table.h"
#include "core/plan/segments.h"

namespace plbf {

// Finds the regions that must hold a key: every region within the tolerance of any of the key's
// scores. A stray goes to the only region of an unlearned table, and otherwise to the index one
// past the last region.
class Router {
 public:
  // `table` must outlive the router.
  Router(const RegionTable& table, double tolerance)
      : table_(table),
        // A score at exactly the tolerance must not be lost to rounding.
        margin_(tolerance > 0 ? tolerance + 0x1p-50 : 0),
        run_ends_(table.segments(), table.segments()),
        last_key_(table.regions()) {
    for (uint32_t s = table.segments() - 1; s > 0; --s) {
      run_ends_[s - 1] = table.RegionOf(s - 1) == table.RegionOf(s) ? run_ends_[s] : s;
    }
  }

  // Calls `visit(hash, region)` once for each key and each region that must hold it. `records` must
  // be sorted.
  template <typename Visit>
  void Route(std::span<const Record> records, const Visit& visit) {
    for (size_t i = 0; i < records.size(); ++i) {
      if (i == 0 || records[i].hash != records[i - 1].hash) ++key_;
      if (records[i].stray() && table_.learned()) {
        visit(records[i].hash, table_.regions());
        continue;
      }
      const double score = std::max(records[i].score, 0.0);
      const uint32_t last = SegmentOf(std::min(score + margin_, 1.0), table_.segments());
      for (uint32_t segment = SegmentOf(std::max(score - margin_, 0.0), table_.segments());
           segment <= last; segment = run_ends_[segment]) {
        const uint32_t region = table_.RegionOf(segment);
        if (std::exchange(last_key_[region], key_) != key_) visit(records[i].hash, region);
      }
    }
  }

 private:
  const RegionTable& table_;
  double margin_;
  std::vector<uint32_t> run_ends_;  // For each segment, the next segment that is in another region.
  uint64_t key_ = 0;                // Counts the keys seen.
  std::vector<uint64_t> last_key_;  // For each region, the last `key_` that was routed to it.
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_ROUTER_H_
