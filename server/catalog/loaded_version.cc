#include "server/catalog/loaded_version.h"

#include <utility>

#include "core/changes/recipe_file.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"

namespace plbf {

LoadedVersion LoadedVersion::Of(BuiltFilter built) {
  return {std::make_unique<LiveFilter>(std::move(built.filter)), std::move(built.recipe.scorer)};
}

absl::StatusOr<LoadedVersion> LoadedVersion::Read(const VersionBlobs& blobs) {
  LoadedVersion loaded;
  PLBF_ASSIGN_OR_RETURN(loaded.filter, LiveFilter::Read(blobs.snapshot, blobs.changes));
  const Filter& snapshot = loaded.filter->snapshot();
  loaded.scorer = Scorer::Of(snapshot.model, snapshot.scoring == Scoring::kCaller, snapshot.rules,
                             /*fallback_id=*/0);
  // A damaged recipe is no reason to refuse queries. Compaction will report it.
  if (blobs.recipe.size > 0) {
    absl::StatusOr<Recipe> recipe = ReadRecipe(blobs.recipe);
    if (absl::IsUnavailable(recipe.status())) return recipe.status();
    if (recipe.ok()) loaded.scorer = std::move(recipe->scorer);
  }
  return loaded;
}

}  // namespace plbf
