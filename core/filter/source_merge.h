#ifndef PLBF_CORE_FILTER_SOURCE_MERGE_H_
#define PLBF_CORE_FILTER_SOURCE_MERGE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/counted_records.h"
#include "core/filter/key_reader.h"
#include "core/filter/predecessor.h"
#include "core/filter/recipe.h"
#include "core/filter/record_set.h"
#include "core/filter/upload.h"
#include "core/keys/key_hash.h"
#include "core/keys/listing.h"
#include "plbf/build.h"

namespace plbf {

// Which of its predecessor's sources a build replaces, drops and keeps.
struct SourcePlan {
  // Fails if there would be too many sources.
  static absl::StatusOr<SourcePlan> Of(const Upload& upload, const Predecessor& predecessor);

  // Returns the predecessor's sources as the new version numbers them, less the dropped ones.
  SourceSet Renumber(SourceSet old) const {
    SourceSet renumbered = 0;
    ForEachSource(old, [&](size_t source) { renumbered |= of_old[source]; });
    return renumbered;
  }

  // Returns the part of an old listing that the build keeps.
  Listing Keep(const Listing& old) const {
    return {Renumber(old.sources) & ~replaced, Renumber(old.removed_from) & ~replaced,
            drops_added ? std::nullopt : old.addition};
  }

  Sources next;                      // The counts are not set yet.
  std::vector<SourceSet> of_old;     // The new place of each of the predecessor's sources, or 0.
  std::vector<SourceSet> of_upload;  // Likewise for the upload's.
  SourceSet replaced = 0;
  bool drops_added = false;
  uint64_t kept_keys = 0;  // An upper bound.
};

// Estimates the share of the next version's keys that the upload lacks.
absl::StatusOr<double> ShareOfKeptKeys(const Upload& upload, const SourcePlan& plan,
                                       const Predecessor& predecessor, const std::stop_token& stop);

// What a build did to the keys.
struct BuildReport {
  std::vector<SourceChange> source_changes;
  uint64_t restored_keys = 0;
};

// An uploaded key's record, and the source that it came with.
struct SourcedRecord {
  Record record;
  SourceSet source = 0;
};

// Merges an upload's keys with those of the predecessor. Its arguments must outlive it.
class SourceMerge {
 public:
  SourceMerge(const SourcePlan& plan, const Predecessor& predecessor, const Recipe& recipe,
              CountedRecords& output);

  // Takes all keys in one of `buckets` equal parts of the hashes, which must come in order. Returns
  // the hashes of the new version's keys in that part, which are valid until the next call.
  absl::StatusOr<std::span<const KeyHash>> Take(std::span<const SourcedRecord> uploaded,
                                                size_t bucket, size_t buckets);

  absl::StatusOr<BuildReport> Finish();

  // Whether an uploaded key has an old score, with which its new one can be compared.
  bool shares_a_scored_key() const { return shares_a_scored_key_; }

 private:
  // `old` may be null, or `uploaded` empty.
  absl::Status MergeKey(const ListedKey* old, std::span<const SourcedRecord> uploaded);
  void KeepOtherScores(std::span<const Record> old);
  void Count(const Listing& old, SourceSet uploaded);

  const SourcePlan& plan_;
  const Predecessor& predecessor_;
  const Recipe& recipe_;
  CountedRecords& output_;

  std::unique_ptr<KeyReader> old_keys_;
  const ListedKey* next_old_ = nullptr;
  ListedKey key_;
  std::vector<KeyHash> hashes_;

  std::array<uint64_t, kMaxSources> gained_{};  // By the new places.
  std::array<uint64_t, kMaxSources> lost_{};    // By the old places.
  uint64_t lost_adds_ = 0;
  uint64_t restored_ = 0;
  bool shares_a_scored_key_ = false;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SOURCE_MERGE_H_
