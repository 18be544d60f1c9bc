#include "core/changes/forecast.h"

#include <span>
#include <utility>

#include "core/changes/record_file.h"
#include "core/filter/assembly.h"
#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<KeyCounts> CountKeys(const Blob& records, uint32_t segments,
                                    const std::stop_token& stop) {
  KeyCounts counts = {std::vector<uint64_t>(segments)};
  PLBF_RETURN_IF_ERROR(ReadRecords(records, [&](std::span<const Record> run) {
    for (size_t i = 0; i < run.size(); ++i) {
      if (i == 0 || run[i].hash != run[i - 1].hash) ++counts.distinct;
      ++(run[i].stray() ? counts.strays : counts.by_segment[SegmentOf(run[i].score, segments)]);
    }
    return CheckNotStopped(stop);
  }));
  return counts;
}

absl::StatusOr<Layout> ForecastLayout(const Recipe& recipe, const KeyCounts& keys,
                                      const std::stop_token& stop) {
  const PlanInput input = {
      .keys = keys.by_segment,
      .distinct_keys = static_cast<double>(keys.distinct),
      .stray_keys = static_cast<double>(keys.strays),
      .non_keys = recipe.non_keys,
      .live_non_keys = recipe.replanning.samples,
      .unlearned = recipe.replanning.unlearned(),
      .count_keys = [&](const RegionTable& table) { return table.Gather(keys.by_segment); },
      .overhead = OverheadOf(recipe, keys.distinct, keys.strays)};
  PlanOptions options = recipe.options.plan;
  options.algorithm = Algorithm::kFastSharp;  // The other algorithms may take minutes.
  PLBF_ASSIGN_OR_RETURN(PlannedLayouts layouts, PlanLayouts(input, options, stop));
  return std::move(layouts.best);
}

}  // namespace plbf
