#ifndef PLBF_CORE_PLAN_SPLIT_TABLE_H_
#define PLBF_CORE_PLAN_SPLIT_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/plan/shares.h"
#include "plbf/plan.h"

namespace plbf {

// The paper's dynamic program. The best split of the first p segments into q regions is
//
//   DP[p][q] = max over a < p of DP[a][q - 1] + Divergence(a, p),    DP[0][0] = 0,
//
// so each q asks for the row maxima of one matrix. The algorithms differ in how they search.
class SplitTable {
 public:
  // Fills the table for all p up to `segments` and q up to `regions`. Fails only if a stop is
  // requested.
  static absl::StatusOr<SplitTable> Fill(const ShareSums& sums, size_t segments, size_t regions,
                                         Algorithm algorithm, const std::stop_token& stop);

  // `borders` has q + 1 elements, of which the last is p. Fills in the other borders, the first of
  // which is 0. Returns false if there is no split in which every region has non-keys.
  bool Trace(std::span<uint32_t> borders) const;

 private:
  SplitTable(size_t segments, size_t regions);

  size_t segments_;
  std::vector<uint32_t> last_region_starts_;  // The best a, by q - 1 and then p - 1.
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_SPLIT_TABLE_H_
