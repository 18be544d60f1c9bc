// Plans a stored version with another recipe, without filling a filter.

#ifndef PLBF_CORE_CHANGES_FORECAST_H_
#define PLBF_CORE_CHANGES_FORECAST_H_

#include <cstdint>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/filter/recipe.h"
#include "core/plan/planner.h"

namespace plbf {

struct KeyCounts {
  std::vector<uint64_t> by_segment;
  uint64_t distinct = 0;
  uint64_t strays = 0;
};

absl::StatusOr<KeyCounts> CountKeys(const Blob& records, uint32_t segments,
                                    const std::stop_token& stop);

// The layout's size is close to that of the real snapshot, but ignores the score tolerance.
absl::StatusOr<Layout> ForecastLayout(const Recipe& recipe, const KeyCounts& keys,
                                      const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_FORECAST_H_
