#include "core/changes/analysis.h"

#include <array>
#include <span>
#include <stop_token>
#include <utility>
#include <vector>

#include "core/bytes/blob.h"
#include "core/changes/export_file.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/filter/assembly.h"
#include "core/filter/recipe.h"
#include "core/filter/record_set.h"
#include "core/plan/non_key_sample.h"
#include "core/plan/planner.h"
#include "core/plan/region_table.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/analysis.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

constexpr std::array kRates = {1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3};

struct KeyCounts {
  std::vector<uint64_t> by_segment;
  uint64_t distinct = 0;
  uint64_t strays = 0;
};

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

absl::StatusOr<std::vector<SizeAtRate>> EstimateSizes(const Recipe& recipe, const KeyCounts& keys,
                                                      const std::stop_token& stop) {
  const PlanInput input = {
      .keys = keys.by_segment,
      .distinct_keys = static_cast<double>(keys.distinct),
      .stray_keys = static_cast<double>(keys.strays),
      .non_keys = recipe.non_keys,
      .count_keys = [&](const RegionTable& table) { return table.Gather(keys.by_segment); },
      .overhead = OverheadOf(recipe, keys.distinct, keys.strays)};
  PlanOptions options = recipe.options.plan;
  options.bytes.reset();
  // The other algorithms may take minutes for each rate.
  options.algorithm = Algorithm::kFastSharp;
  std::vector<SizeAtRate> sizes;
  for (const double fpr : kRates) {
    options.fpr = fpr;
    PLBF_ASSIGN_OR_RETURN(const PlannedLayouts layouts, PlanLayouts(input, options, stop));
    sizes.push_back({fpr, layouts.best.rates.cost.bits / 8});
  }
  return sizes;
}

}  // namespace

absl::StatusOr<Analysis> Analyze(const VersionBlobs& blobs, const std::stop_token& stop) {
  Analysis analysis;
  if (blobs.records.size == 0) return analysis;
  PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
  PLBF_ASSIGN_OR_RETURN(KeyCounts keys, CountKeys(blobs.records, recipe.segments(), stop));
  PLBF_ASSIGN_OR_RETURN(analysis.sizes, EstimateSizes(recipe, keys, stop));
  if (recipe.scorer.by_caller || recipe.scorer.model) {
    const bool split = recipe.options.plan.estimate == Estimate::kGuarded;
    analysis.histogram = {std::move(keys.by_segment),
                          split ? CombinedSample(recipe.non_keys) : recipe.non_keys.for_rates};
  }
  return analysis;
}

}  // namespace plbf
