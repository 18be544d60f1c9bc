// The limits on PlanOptions.

#ifndef PLBF_CORE_PLAN_OPTIONS_H_
#define PLBF_CORE_PLAN_OPTIONS_H_

#include <cstdint>

#include <absl/status/status.h>

#include "plbf/plan.h"

namespace plbf {

inline constexpr double kDefaultFpr = 0.01;
// The least target, and where the rate stops however large a budget is.
inline constexpr double kMinFpr = 1e-9;
inline constexpr uint32_t kMaxRegions = 1000;
// The most regions that are tried when their number is left open.
inline constexpr uint32_t kMaxChosenRegions = 48;

// The rate at which a plan is good enough, and only its size counts.
inline double SufficientFpr(const PlanOptions& options) {
  return options.bytes ? kMinFpr : options.fpr.value_or(kDefaultFpr);
}

// The length of the histogram, if there is one, or else what the options say.
uint64_t SegmentCount(const PlanOptions& options, uint64_t histogram_length);

// Refuses values out of range, and searches that would take too long or too much memory.
absl::Status ValidatePlanOptions(const PlanOptions& options, uint64_t histogram_length);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_OPTIONS_H_
