// Warnings about what a plan was given.

#ifndef PLBF_CORE_PLAN_ADVICE_H_
#define PLBF_CORE_PLAN_ADVICE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "core/plan/planner.h"
#include "plbf/plan.h"

namespace plbf {

// Says if the sample of non-keys is too small: for the size if guarded, for the rate if plain.
std::vector<std::string> AdviseOnSample(const PlanInput& input, const PlanOptions& options,
                                        const Layout& layout);

// Adds a warning if a histogram's length has overruled the options.
void AdviseOnSegments(const PlanOptions& options, uint64_t histogram_length,
                      std::vector<std::string>& warnings);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_ADVICE_H_
