// Warnings about the planner's input.

#ifndef PLBF_CORE_PLAN_ADVICE_H_
#define PLBF_CORE_PLAN_ADVICE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "core/plan/planner.h"
#include "plbf/plan.h"

namespace plbf {

// Warns if the non-key sample is too small. That costs size under the guarded estimate, and makes
// the rate unreliable under the plain estimate.
std::vector<std::string> AdviseOnSample(const PlanInput& input, const PlanOptions& options,
                                        const Layout& layout);

// Adds a warning if a histogram's length has overridden `options.segments`.
void AdviseOnSegments(const PlanOptions& options, uint64_t histogram_length,
                      std::vector<std::string>& warnings);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_ADVICE_H_
