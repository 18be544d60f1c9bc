#include "core/changes/version_keys.h"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/listing_file.h"
#include "core/changes/record_file.h"
#include "core/filter/record_set.h"
#include "core/keys/edit_pool.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// The add or removal of a single key.
struct KeyEdit {
  Record record;
  const ListingEdit* edit = nullptr;
};

// Merges three ascending sequences: the records, the listings and the edits.
class MergingReader final : public KeyReader {
 public:
  MergingReader(const Scorer& scorer, const VersionKeys& version, std::stop_token stop)
      : scorer_(scorer),
        stored_scorer_id_(version.scorer_id.value_or(scorer.id)),
        now_(version.now),
        stop_(std::move(stop)),
        listings_(version.blobs.listings) {
    const Sources sources = version.blobs.sources.value_or(Sources::OnlyDefault(0));
    const size_t count = sources.built.size();
    unknown_sources_ = count == kMaxSources ? 0 : kAllSources << count;
    if (version.blobs.records.size > 0) records_.emplace(version.blobs.records);
    if (version.changes) status_ = SortEdits(version.changes, sources);
  }

  const ListedKey* Next() override {
    while (status_.ok() && FindNextHash()) {
      TakeStored();
      TakeEdits();
      key_.listing.DropIfExpired(now_);
      if (key_.listing.empty()) key_.records.clear();
      key_.SortRecords(scorer_);
      if (!mismatch_ && (!key_.records.empty() || key_.listing.removed_from != 0)) return &key_;
    }
    return nullptr;
  }

  absl::Status Finish() override {
    PLBF_RETURN_IF_ERROR(status_);
    // A sequence that could not be read to its end explains a mismatch better.
    if (records_) PLBF_RETURN_IF_ERROR(records_->Finish());
    PLBF_RETURN_IF_ERROR(listings_.Finish());
    return mismatch_ ? absl::DataLossError("the records do not match the keys' sources")
                     : absl::OkStatus();
  }

 private:
  // Edits of the same hash keep their order.
  absl::Status SortEdits(const ChangeSource& changes, const Sources& sources) {
    PLBF_RETURN_IF_ERROR(changes([&](const Change& change) {
      if (change.kind == ChangeKind::kNone) return absl::OkStatus();
      const ListingEdit* edit = pool_.Store(change.EditIn(sources));
      for (size_t i = 0; i < change.hashes.size(); ++i) {
        const double score = change.scores.empty() ? 0 : change.scores[i];
        all_edits_.push_back({{change.hashes[i], scorer_.Adopt(score, change.scorer_id)}, edit});
      }
      return CheckNotStopped(stop_);
    }));
    std::stable_sort(all_edits_.begin(), all_edits_.end(), [](const KeyEdit& a, const KeyEdit& b) {
      return a.record.hash < b.record.hash;
    });
    edits_ = all_edits_;
    return absl::OkStatus();
  }

  // Sets the key's hash to the lowest that is left.
  bool FindNextHash() {
    if (run_.empty() && records_) {
      run_ = records_->NextRun();
      status_ = CheckNotStopped(stop_);
    }
    if (listed_.empty() && listings_.NextPage()) listed_ = listings_.page().hashes();
    const KeyHash* lowest = run_.empty() ? nullptr : &run_.front().hash;
    const auto consider = [&](const KeyHash& hash) {
      if (lowest == nullptr || hash < *lowest) lowest = &hash;
    };
    if (!listed_.empty()) consider(listed_.front());
    if (!edits_.empty()) consider(edits_.front().record.hash);
    if (lowest != nullptr) key_.hash = *lowest;
    return lowest != nullptr;
  }

  void TakeStored() {
    key_.records.clear();
    for (; !run_.empty() && run_.front().hash == key_.hash; run_ = run_.subspan(1))
      key_.records.push_back({key_.hash, scorer_.Adopt(run_.front().score, stored_scorer_id_)});
    key_.listing = key_.records.empty() ? Listing() : kUsualListing;
    if (!listed_.empty() && listed_.front() == key_.hash) {
      const ListingPage& page = listings_.page();
      key_.listing = page.listing(page.hashes().size() - listed_.size());
      listed_ = listed_.subspan(1);
    }
    if (key_.listing.empty() != key_.records.empty() ||
        ((key_.listing.sources | key_.listing.removed_from) & unknown_sources_) != 0) {
      mismatch_ = true;
    }
  }

  void TakeEdits() {
    for (; !edits_.empty() && edits_.front().record.hash == key_.hash; edits_ = edits_.subspan(1)) {
      const auto& [record, edit] = edits_.front();
      edit->ApplyTo(key_.listing);
      if (key_.listing.empty()) key_.records.clear();
      if (edit->addition) key_.records.push_back(record);
    }
  }

  const Scorer& scorer_;
  const uint64_t stored_scorer_id_;
  const Micros now_;
  const std::stop_token stop_;
  SourceSet unknown_sources_ = 0;
  absl::Status status_;
  bool mismatch_ = false;  // From then on, the rest is only read for its checksums.

  std::optional<RecordReader> records_;
  ListingReader listings_;
  EditPool pool_;
  std::vector<KeyEdit> all_edits_;

  // What is left of the current run, of the current page, and of all edits.
  std::span<const Record> run_;
  std::span<const KeyHash> listed_;
  std::span<const KeyEdit> edits_;

  ListedKey key_;
};

}  // namespace

std::unique_ptr<KeyReader> ReadKeys(const Scorer& scorer, const VersionKeys& version,
                                    const std::stop_token& stop) {
  return std::make_unique<MergingReader>(scorer, version, stop);
}

}  // namespace plbf
