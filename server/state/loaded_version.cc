#include "server/state/loaded_version.h"

#include "core/changes/recipe_file.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/plan/options.h"
#include "core/status/status.h"
#include "server/store/filter_view.h"

namespace plbf {

RecipeSummary RecipeSummary::Of(const Recipe& recipe) {
  const PlanOptions& plan = recipe.options.plan;
  return {.segments = recipe.segments(),
          .target_fpr = plan.bytes ? std::nullopt : std::optional(SufficientFpr(plan)),
          .budget_bytes = plan.bytes,
          .replan = recipe.options.replan,
          .can_replan = CanReplan(recipe),
          .replan_count = recipe.replanning.count,
          .drift_fpr = recipe.replanning.drift_fpr,
          .cautious = recipe.replanning.cautious};
}

std::shared_ptr<LoadedVersion> LoadedVersion::Of(Filter filter, const Recipe& recipe,
                                                 Sources sources) {
  return std::make_shared<LoadedVersion>(
      std::make_unique<LiveFilter>(std::move(filter), std::move(sources)), recipe.scorer,
      RecipeSummary::Of(recipe));
}

LoadResult LoadedVersion::Read(const VersionBlobs& blobs) {
  PLBF_ASSIGN_OR_RETURN(auto filter,
                        LiveFilter::Read(blobs.snapshot, blobs.changes, blobs.sources));
  if (blobs.recipe.size > 0) {
    const absl::StatusOr<Recipe> recipe = ReadRecipe(blobs.recipe);
    if (recipe.ok()) {
      return std::make_shared<LoadedVersion>(std::move(filter), recipe->scorer,
                                             RecipeSummary::Of(*recipe));
    }
    // A damaged recipe is no reason to refuse queries. Compaction will report it.
    if (absl::IsUnavailable(recipe.status())) return recipe.status();
  }
  const Filter& snapshot = filter->snapshot();
  Scorer scorer = Scorer::Of(snapshot.model, snapshot.scoring == Scoring::kCaller, snapshot.rules,
                             /*fallback_id=*/0);
  return std::make_shared<LoadedVersion>(std::move(filter), std::move(scorer), RecipeSummary());
}

absl::Status PreloadedVersion::CatchUp(const Store& store, std::string_view filter) {
  const absl::StatusOr<FilterView> view = store.View(filter);
  if (absl::IsNotFound(view.status())) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(view.status());
  if (position.filter_id != 0 && position.filter_id != view->metadata().id()) {
    return absl::AbortedError("the filter was dropped meanwhile");
  }
  if (view->head() <= position.offset) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(version->filter().ApplyAll(view->ChangesSince(position.offset, number)));
  position = {view->metadata().id(), view->head()};
  return absl::OkStatus();
}

absl::StatusOr<PreloadedVersion> PreloadServingVersion(const Store& store,
                                                       const FilterMetadata& filter) {
  PreloadedVersion loaded = {.position = {filter.id(), ServingVersion(filter).offset()},
                             .number = filter.serving_version()};
  PLBF_ASSIGN_OR_RETURN(loaded.version,
                        LoadedVersion::Read(store.View().BlobsOf(ServingVersion(filter))));
  loaded.version->set_index(store.record_indexes().Get(ServingVersion(filter)));
  PLBF_RETURN_IF_ERROR(loaded.CatchUp(store, filter.name()));
  return loaded;
}

LoadResult LoadServingVersion(const Store& store, const FilterMetadata& filter) {
  PLBF_ASSIGN_OR_RETURN(const PreloadedVersion loaded, PreloadServingVersion(store, filter));
  return loaded.version;
}

}  // namespace plbf
