#include "core/traffic/stored_traffic.h"

#include <algorithm>
#include <span>
#include <string_view>
#include <utility>

#include "core/filter/filter_builder.h"
#include "core/status/status.h"
#include "core/traffic/replan.h"

namespace plbf {
namespace {

// Training takes most non-keys, and a plan that had to hold on the rest of fewer than this would
// save almost nothing.
constexpr size_t kLeastLiveNonKeys = 2000;
constexpr size_t kNewestLiveNonKeys = 10'000;

}  // namespace

absl::StatusOr<BuiltFilter> BuildWithTraffic(Upload& upload, const StoredTraffic& traffic,
                                             const Predecessor& predecessor,
                                             const BuildControl& control) {
  const bool learns = upload.options().learn_from_traffic;
  const bool has_own_non_keys = upload.non_key_count() > 0;
  std::vector<std::string_view> non_keys(traffic.non_keys.begin(), traffic.non_keys.end());
  // A little traffic by itself would give a worse model than the one that the filter has.
  const bool has_model = predecessor.recipe && predecessor.recipe->scorer.model;
  if (has_model && !has_own_non_keys && non_keys.size() < kLeastLiveNonKeys) non_keys.clear();
  PLBF_RETURN_IF_ERROR(upload.AddNonKeys({non_keys}));
  if (non_keys.size() >= kLeastLiveNonKeys && (has_own_non_keys || traffic.replanned)) {
    const size_t count =
        traffic.replanned ? std::min(kNewestLiveNonKeys, non_keys.size()) : non_keys.size();
    PLBF_RETURN_IF_ERROR(upload.AddLiveNonKeys({std::span(non_keys).last(count)}));
  }

  PLBF_ASSIGN_OR_RETURN(BuiltFilter built, BuildFilter(upload, control, predecessor));
  if (non_keys.size() >= kLeastShrinkSample) {
    built.recipe.replanning.drift_fpr = traffic.drift_fpr;  // The plan allows for this drift.
  }
  if (learns && non_keys.empty() && !has_own_non_keys && !built.recipe.scorer.model) {
    built.warnings.emplace_back(
        "this daemon has stored no traffic yet, so this version is unlearned; build again once it "
        "has been queried");
  }
  return built;
}

}  // namespace plbf
