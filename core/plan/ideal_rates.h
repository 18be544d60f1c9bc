// The best rates for given regions, if a backup takes log2(1 / f) bits per key for any rate f.
//
// By Lagrange, every rate is a common scale times the region's G / H, except that no rate may
// exceed a cap. The capped regions are those with the highest G / H, so one sort and one walk find
// them: O(k log k).

#ifndef PLBF_CORE_PLAN_IDEAL_RATES_H_
#define PLBF_CORE_PLAN_IDEAL_RATES_H_

#include <span>
#include <vector>

#include "core/plan/shares.h"

namespace plbf {

struct Goal {
  enum class Kind {
    kFpr,         // Fewest bits at this rate.
    kBitsPerKey,  // Lowest rate in these bits, which must be at least log2(1 / cap).
  };

  Kind kind = Kind::kFpr;
  double value = 0;
  double cap = 1;
};

// Reuses its buffer, because the region search calls Solve() once for every segment.
class IdealRates {
 public:
  explicit IdealRates(Goal goal);

  // Returns the quantity that the goal minimises: the bits per key, or the rate.
  double Solve(std::span<const Shares> regions);

  // Returns the rate of one of the regions that were last passed to Solve().
  double RateOf(Shares region) const;

 private:
  struct Ranked {
    Shares shares;
    double log_ratio = 0;
    // Sums over this region and all of a lower ratio.
    double keys_so_far = 0;
    double divergence_so_far = 0;
  };

  Goal goal_;
  double log_cap_;
  double log_scale_ = 0;
  std::vector<Ranked> ranked_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_IDEAL_RATES_H_
