#ifndef PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_
#define PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_

#include <algorithm>
#include <cstdint>
#include <map>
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
#include "core/changes/listing_file.h"
#include "core/changes/live_filter.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/changes/record_pages.h"
#include "core/changes/version_keys.h"
#include "core/filter/assembly.h"
#include "core/filter/exact_answers.h"
#include "core/filter/filter.h"
#include "core/filter/filter_builder.h"
#include "core/filter/recipe.h"
#include "core/filter/upload.h"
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
class ChangedFilter final : public StoredKeys {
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
    Adopt(Must(plbf::Compact(std::move(recipe), Keys(), {})));
  }

  // Builds the next version, with the options that this one has.
  absl::StatusOr<BuildReport> Rebuild(const std::map<std::string, KeyList>& sources,
                                      const KeyList& non_keys = {}, BuildOptions options = {}) {
    options.no_keys = sources.empty();
    PLBF_ASSIGN_OR_RETURN(Upload upload,
                          Upload::Open(WithRemembered(options, recipe_.options), NewMemoryScratch));
    for (const auto& [name, keys] : sources) {
      PLBF_RETURN_IF_ERROR(upload.StartSource(name));
      PLBF_RETURN_IF_ERROR(upload.AddKeys(keys.batch()));
    }
    PLBF_RETURN_IF_ERROR(upload.AddNonKeys(non_keys.batch()));
    VersionKeys keys = Keys();
    keys.scorer_id = recipe_.scorer.id;
    const auto read_keys = [&](const Scorer& scorer) { return ReadKeys(scorer, keys, {}); };
    PLBF_ASSIGN_OR_RETURN(BuiltFilter built,
                          BuildFilter(upload, {},
                                      {recipe_, live_->sources(), live_->pending_changes(),
                                       read_keys, nullptr, now_}));
    BuildReport report = built.report;
    Adopt(std::move(built));
    return report;
  }

  void set_time(Micros now) { now_ = now; }

  // Returns the exact answers.
  std::vector<uint8_t> Confirm(const KeyList& keys, Reasons& reasons,
                               const Allowlist& allowlist = {}) {
    std::vector<uint8_t> answers(keys.size());
    Must(live_->FindCandidates(allowlist, keys.batch(), answers));
    const ExactFilter exact = {
        snapshot(), live_->sources(), live_->changes().get(), allowlist, *this, now_};
    Must(exact.Confirm(keys.batch(), answers, reasons));
    return answers;
  }

  absl::Status Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) override {
    return Must(RecordPages::OfRecords(records())).Confirm(records().read, hashes, answers);
  }

  absl::Status FindListings(std::span<const KeyHash> hashes,
                            absl::FunctionRef<void(size_t, const Listing&)> found) override {
    return Must(ListingPages::Of(BlobOf(listings_))).Find(ReadAtOf(listings_), hashes, found);
  }

  std::string Export(bool with_records, const std::vector<std::string>& allowed = {}) const {
    const std::string snapshot = SnapshotOf(live_->snapshot());
    VersionBlobs blobs;
    if (with_records) blobs = Keys().blobs;
    blobs.snapshot = BlobOf(snapshot);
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
  VersionKeys Keys() const {
    return {{{}, {}, BlobOf(recipe_bytes_), records(), BlobOf(listings_), live_->sources()},
            Log(),
            now_};
  }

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
    listings_.clear();
    Must(WriteListings(built.counted.listings(), AppendTo(listings_)));
    Must(WriteRecipe(built.recipe, AppendTo(recipe_bytes_)));
    Must(WriteRecords(built.counted.records(), AppendTo(records_)));
    recipe_ = built.recipe;
    const std::string snapshot = SnapshotOf(built.filter);
    live_ = Must(LiveFilter::Read(BlobOf(snapshot), {}, built.counted.listings().sources()));
  }

  Recipe recipe_;
  std::string recipe_bytes_;
  std::string records_;
  std::string listings_;
  Micros now_ = 1;
  std::vector<Change> log_;
  std::unique_ptr<LiveFilter> live_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_CHANGED_FILTER_H_
