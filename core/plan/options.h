// The limits on PlanOptions.

#ifndef PLBF_CORE_PLAN_OPTIONS_H_
#define PLBF_CORE_PLAN_OPTIONS_H_

#include <cstdint>

#include <absl/status/status.h>

#include "plbf/plan.h"

namespace plbf {

inline constexpr double kDefaultFpr = 0.01;
// The lowest allowed target. No budget, however large, gives a lower rate.
inline constexpr double kMinFpr = 1e-9;
inline constexpr uint32_t kMaxRegions = 1000;
// The maximum number of regions that is tried when `regions` is unset.
inline constexpr uint32_t kMaxChosenRegions = 48;

// The rate that is good enough. Plans that reach it are compared only by size.
inline double SufficientFpr(const PlanOptions& options) {
  return options.bytes ? kMinFpr : options.fpr.value_or(kDefaultFpr);
}

// Returns the histogram's length if there is a histogram, and otherwise the number in the options.
uint64_t SegmentCount(const PlanOptions& options, uint64_t histogram_length);

// Rejects values out of range, and searches that would take too much time or memory.
absl::Status ValidatePlanOptions(const PlanOptions& options, uint64_t histogram_length);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_OPTIONS_H_
