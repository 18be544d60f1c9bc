#ifndef PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_
#define PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/changes/compaction.h"
#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/filter/assembly.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {

// A version, its records and its log, all in memory.
class ChangedFilter {
 public:
  explicit ChangedFilter(const DataSet& set, const BuildOptions& options = {}) {
    Adopt(Must(TryBuild(set.keys, set.non_keys, options)));
  }

  Change Make(ChangeKind kind, const KeyList& keys) const {
    KeyBatch batch = keys.batch();
    batch.model_id = recipe_.options.model_id;
    return Must(MakeChange(kind, batch, recipe_.rules(), recipe_.scorer));
  }

  void Apply(const Change& change) {
    log_.push_back(change);
    live_->Apply(change);
  }
  void Add(const KeyList& keys) { Apply(Make(ChangeKind::kAdd, keys)); }
  void Remove(const KeyList& keys) { Apply(Make(ChangeKind::kRemove, keys)); }

  // Goes through the stored forms.
  void Compact(const std::optional<Replanning>& replanning = std::nullopt) {
    Recipe recipe = Must(ReadRecipe(BlobOf(recipe_bytes_)));
    recipe.replanning = replanning.value_or(recipe.replanning);
    Adopt(Must(plbf::Compact(std::move(recipe), records(), Log(), {})));
  }

  std::string Export(bool with_records, const std::vector<std::string>& allowed = {}) const {
    const std::string snapshot = SnapshotOf(live_->snapshot());
    VersionBlobs blobs = {.snapshot = BlobOf(snapshot)};
    if (with_records) blobs = {blobs.snapshot, {}, BlobOf(recipe_bytes_), BlobOf(records_)};
    std::string file;
    std::string keys;
    std::string hashes;
    if (!allowed.empty()) {
      Must(WriteAllowlistKeys(allowed, AppendTo(keys)));
      Must(WriteAllowlistHashes(Allowlist::OfKeys(allowed, recipe_.rules().key_type),
                                AppendTo(hashes)));
    }
    Must(WriteExport({blobs, BlobOf(keys), BlobOf(hashes)}, Log(), AppendTo(file)));
    return file;
  }

  uint64_t CountMaybe(const KeyList& keys) const {
    std::vector<uint8_t> answers(keys.size());
    KeyBatch batch = keys.batch();
    batch.model_id = recipe_.options.model_id;
    Must(live_->Query({}, batch, answers));
    return std::count(answers.begin(), answers.end(), 1);
  }

  const Recipe& recipe() const { return recipe_; }
  Blob records() const { return BlobOf(records_); }
  const LiveFilter& live() const { return *live_; }
  const Filter& snapshot() const { return live_->snapshot(); }

 private:
  ChangeSource Log() const {
    return [this](const ChangeVisitor& visit) {
      for (const Change& change : log_) PLBF_RETURN_IF_ERROR(visit(change));
      return absl::OkStatus();
    };
  }

  void Adopt(BuiltFilter built) {
    log_.clear();
    recipe_bytes_.clear();
    records_.clear();
    Must(WriteRecipe(built.recipe, AppendTo(recipe_bytes_)));
    Must(WriteRecords(built.counted.records(), AppendTo(records_)));
    recipe_ = built.recipe;
    const std::string snapshot = SnapshotOf(built.filter);
    live_ = Must(LiveFilter::Read(BlobOf(snapshot), {}));
  }

  Recipe recipe_;
  std::string recipe_bytes_;
  std::string records_;
  std::vector<Change> log_;
  std::unique_ptr<LiveFilter> live_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_
