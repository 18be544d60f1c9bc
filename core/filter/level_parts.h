#ifndef PLBF_CORE_FILTER_LEVEL_PARTS_H_
#define PLBF_CORE_FILTER_LEVEL_PARTS_H_

#include <memory>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/level_filters.h"
#include "core/filter/recipe.h"
#include "core/filter/record_set.h"

namespace plbf {

// The parts of a hierarchical filter that do not depend on its plan. Any other filter has none.
struct LevelParts {
  static absl::StatusOr<LevelParts> Make(const Recipe& recipe, const LevelRates& rates,
                                         const CountedRecords& counted,
                                         const BuildControl& control);

  std::shared_ptr<const LevelFilters> filters;
  std::vector<Record> non_key_parents;  // The common parents that are not keys, sorted.
};

// Returns the rates that a learned plan needs, now that the levels have these keys. The samples in
// the recipe were drawn with the rates of the build, and hold for no higher ones. Levels that have
// been added since share a fiftieth of the target.
LevelRates RatesAsSampled(const Recipe& recipe, const LevelCounts& keys);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_LEVEL_PARTS_H_
