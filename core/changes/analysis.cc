#include "core/changes/analysis.h"

#include <array>
#include <span>
#include <stop_token>
#include <utility>
#include <vector>

#include "core/bytes/blob.h"
#include "core/changes/export_file.h"
#include "core/changes/forecast.h"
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

absl::StatusOr<std::vector<SizeAtRate>> EstimateSizes(Recipe recipe, const KeyCounts& keys,
                                                      const std::stop_token& stop) {
  recipe.options.plan.bytes.reset();
  recipe.replanning.cautious = false;
  std::vector<SizeAtRate> sizes;
  for (const double fpr : kRates) {
    recipe.options.plan.fpr = fpr;
    PLBF_ASSIGN_OR_RETURN(const Layout layout, ForecastLayout(recipe, keys, stop));
    sizes.push_back({fpr, layout.rates.cost.bits / 8});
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
