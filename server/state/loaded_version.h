#ifndef PLBF_SERVER_STATE_LOADED_VERSION_H_
#define PLBF_SERVER_STATE_LOADED_VERSION_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/filter/scorer.h"
#include "plbf/filter_info.h"
#include "server/store/metadata.h"
#include "server/store/record_index.h"
#include "server/store/store.h"

namespace plbf {

// What is kept in memory of a version's recipe. The defaults are for a version without one.
struct RecipeSummary {
  static RecipeSummary Of(const Recipe& recipe);

  uint32_t segments = 0;
  std::optional<double> target_fpr;
  std::optional<uint64_t> budget_bytes;
  Replan replan = Replan::kOff;
  bool can_replan = false;
  // As in Replanning.
  uint64_t replan_count = 0;
  double drift_fpr = 0;
  bool cautious = false;
};

// A version in memory: the filter that answers its queries, and the scorer for added keys.
class LoadedVersion {
 public:
  LoadedVersion(std::unique_ptr<LiveFilter> filter, Scorer scorer, RecipeSummary recipe)
      : filter_(std::move(filter)), scorer_(std::move(scorer)), recipe_(recipe) {}

  static std::shared_ptr<LoadedVersion> Of(Filter filter, const Recipe& recipe, Sources sources);
  // The result has the version's imported changes, and no later ones.
  static absl::StatusOr<std::shared_ptr<LoadedVersion>> Read(const VersionBlobs& blobs);

  LiveFilter& filter() { return *filter_; }
  const LiveFilter& filter() const { return *filter_; }
  const Scorer& scorer() const { return scorer_; }
  const RecipeSummary& recipe() const { return recipe_; }

  // Of the records that the snapshot was made from, or null if there are none.
  const std::shared_ptr<RecordIndex>& index() const { return index_; }
  // Call it before the version serves.
  void set_index(std::shared_ptr<RecordIndex> index) { index_ = std::move(index); }

 private:
  const std::unique_ptr<LiveFilter> filter_;
  const Scorer scorer_;
  const RecipeSummary recipe_;
  std::shared_ptr<RecordIndex> index_;
};

// A version, or why it is not in memory. With kUnavailable, a later try may work. With kNotFound,
// its remote blobs have been deleted, so a later event replaces it. Other errors mean that it is
// damaged.
using LoadResult = absl::StatusOr<std::shared_ptr<LoadedVersion>>;

inline LoadResult NotLoaded() { return absl::UnavailableError("it is not loaded yet"); }

// A version that no query can see yet, and that has its filter's changes up to `position`.
struct PreloadedVersion {
  // Applies the later changes. It does nothing if the store has no such filter.
  absl::Status CatchUp(const Store& store, std::string_view filter);

  std::shared_ptr<LoadedVersion> version;
  Position position;    // Its filter_id is 0 if any filter with the right name will do.
  uint64_t number = 0;  // Of the version, or 0 if it is new.
};

// These read the filter's serving version from the store, with all of its changes.
absl::StatusOr<PreloadedVersion> PreloadServingVersion(const Store& store,
                                                       const FilterMetadata& filter);
LoadResult LoadServingVersion(const Store& store, const FilterMetadata& filter);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_LOADED_VERSION_H_
