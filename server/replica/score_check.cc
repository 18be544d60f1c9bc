#include "server/replica/score_check.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/recipe_file.h"
#include "core/changes/version_keys.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// Takes the records with this hash, and any before them, off the front of `records`.
std::span<const Record> TakeRecordsOf(KeyHash hash, std::span<const Record>& records) {
  while (!records.empty() && records.front().hash < hash) records = records.subspan(1);
  size_t count = 0;
  while (count < records.size() && records[count].hash == hash) ++count;
  const std::span taken = records.first(count);
  records = records.subspan(count);
  return taken;
}

// Counts the keys that two versions share, and those with a score that has taken an old one's
// place. A key that has only gained scores, or only lost some, was not scored anew.
class ScoreComparison {
 public:
  ScoreComparison(const RecordSet& next, double tolerance) : next_(next), tolerance_(tolerance) {}

  // Takes the old version's keys in ascending order.
  absl::Status Compare(const ListedKey& old) {
    while (bucket_index_ < next_.buckets() && (rest_.empty() || rest_.back().hash < old.hash)) {
      PLBF_ASSIGN_OR_RETURN(bucket_, next_.ReadBucket(bucket_index_++));
      rest_ = bucket_;
    }
    const std::span fresh = TakeRecordsOf(old.hash, rest_);
    // A stray sorts first. It has no score to compare, and is found under any.
    if (fresh.empty() || fresh.front().stray() || old.records.empty() || old.records.back().stray())
      return absl::OkStatus();
    ++shared_;
    changed_ += HasScoresOf(fresh, old.records) || HasScoresOf(old.records, fresh) ? 0 : 1;
    return absl::OkStatus();
  }

  uint64_t shared() const { return shared_; }
  uint64_t changed() const { return changed_; }

 private:
  // Both are in the order of their scores.
  bool HasScoresOf(std::span<const Record> records, std::span<const Record> others) const {
    return std::ranges::all_of(others, [&](const Record& other) {
      const auto close =
          std::ranges::lower_bound(records, other.score - tolerance_, {}, &Record::score);
      return close != records.end() && close->score <= other.score + tolerance_;
    });
  }

  const RecordSet& next_;
  const double tolerance_;
  size_t bucket_index_ = 0;
  std::vector<Record> bucket_;
  std::span<const Record> rest_;  // Of `bucket_`.
  uint64_t shared_ = 0;
  uint64_t changed_ = 0;
};

// Returns whether the version has the caller's scores. Fails with kFailedPrecondition if they
// differ from the next version's, and with kNotFound or kDataLoss if they cannot be read.
absl::StatusOr<bool> CompareWith(const FilterView& view, const VersionMetadata& version,
                                 const BuildOptions& options, const RecordSet& records,
                                 const std::stop_token& stop) {
  if (!HasRecords(version)) return absl::NotFoundError("it has no records");
  const VersionBlobs blobs = view.BlobsOf(version);
  PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
  if (!recipe.scorer.by_caller) return false;
  ScoreComparison comparison(records, options.score_tolerance);
  const std::unique_ptr<KeyReader> keys =
      ReadKeys(recipe.scorer, view.KeysOf(version, /*now=*/0), stop);
  while (const ListedKey* key = keys->Next()) PLBF_RETURN_IF_ERROR(comparison.Compare(*key));
  PLBF_RETURN_IF_ERROR(keys->Finish());
  if (comparison.changed() == 0) return true;
  return absl::FailedPreconditionError(fmt::format(
      "of the {} keys that are also in version {}, {} have other scores, {}, so callers with the "
      "old model would get no for them; build with a new --model-id, and have the new model's "
      "callers send it. If the scores differ only by rounding, raise --score-tolerance",
      comparison.shared(), version.version(), comparison.changed(),
      options.model_id.empty() ? "with no model id"
                               : fmt::format("under the same model id '{}'", options.model_id)));
}

}  // namespace

absl::Status CheckScoresAreKept(const Store& store, std::string_view filter, const Recipe& recipe,
                                const RecordSet& records, const std::stop_token& stop,
                                std::vector<std::string>& warnings) {
  if (!recipe.scorer.by_caller) return absl::OkStatus();
  const absl::StatusOr<FilterView> view = store.View(filter);
  if (absl::IsNotFound(view.status())) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(view.status());

  // The serving version comes first, and then the newest.
  const FilterMetadata& metadata = view->metadata();
  std::vector<VersionMetadata> kept(metadata.versions().rbegin(), metadata.versions().rend());
  const auto serves = [&](const auto& one) { return one.version() == metadata.serving_version(); };
  std::ranges::stable_partition(kept, serves);
  const std::string& model_id = recipe.options.model_id;
  for (const VersionMetadata& version : kept) {
    const bool same_id = version.model_id() == model_id;
    if (!same_id && !(model_id.empty() && serves(version))) continue;
    const absl::StatusOr<bool> compared =
        CompareWith(*view, version, recipe.options, records, stop);
    if (absl::IsDataLoss(compared.status()) || absl::IsNotFound(compared.status())) {
      warnings.push_back(fmt::format(
          "cannot compare the scores with those of version {}: {}; if the model has changed, build "
          "again with a new --model-id",
          version.version(), std::string(compared.status().message())));
    } else if (!compared.ok() || (*compared && same_id)) {
      return compared.status();  // Older versions with this id were compared with that one.
    }
  }
  return absl::OkStatus();
}

}  // namespace plbf
