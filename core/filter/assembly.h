#ifndef PLBF_CORE_FILTER_ASSEMBLY_H_
#define PLBF_CORE_FILTER_ASSEMBLY_H_

#include <optional>
#include <string>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/filter/source_merge.h"
#include "core/plan/region_choice.h"

namespace plbf {

// A filter, and the recipe and records that it was built from.
struct BuiltFilter {
  Filter filter;
  std::vector<std::string> warnings;
  Recipe recipe;
  CountedRecords counted;

  // These two are only of a build. The records that were uploaded are set if they have the caller's
  // scores, and may differ from those in `counted`.
  BuildReport report;
  std::optional<RecordSet> uploaded;
};

// What to do if no plan fits the budget. kLoosen raises the cap on the regions' rates. If even the
// level filters do not fit, it then raises the budget.
enum class SmallBudgetPolicy { kRefuse, kLoosen };

// Plans and fills a filter. The filter stays within a byte budget unless the policy raises that,
// and is never larger than an unlearned filter with the same target.
absl::StatusOr<BuiltFilter> Assemble(Recipe recipe, CountedRecords counted,
                                     SmallBudgetPolicy policy, const BuildControl& control);

// Returns a function for the bytes that a snapshot needs besides its regions' backup filters.
Overhead OverheadOf(const Recipe& recipe, uint64_t distinct_keys, uint64_t stray_keys,
                    uint64_t reserved_bytes = 0);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_ASSEMBLY_H_
