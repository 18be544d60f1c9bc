#include "core/changes/compaction.h"

#include <algorithm>
#include <memory>
#include <span>
#include <stop_token>
#include <utility>
#include <vector>

#include "core/changes/record_file.h"
#include "core/filter/counted_records.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/filter/scratch.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// The add or removal of a single key.
struct Edit {
  Record record;
  bool removes = false;
};

// Returns the edits sorted by hash. Edits of the same hash keep their original order.
absl::StatusOr<std::vector<Edit>> SortedEdits(const ChangeSource& changes, const Scorer& scorer,
                                              const std::stop_token& stop) {
  std::vector<Edit> edits;
  PLBF_RETURN_IF_ERROR(changes([&](const Change& change) {
    // An id of 0 means that the scorer is unknown, so it matches none.
    const bool same_scorer = change.scorer_id != 0 && change.scorer_id == scorer.id;
    for (size_t i = 0; i < change.hashes.size(); ++i) {
      double score = 0;
      if (scorer.has_scores()) score = same_scorer ? change.scores[i] : kNoScore;
      edits.push_back({{change.hashes[i], score}, change.kind == ChangeKind::kRemove});
    }
    return CheckNotStopped(stop);
  }));
  std::stable_sort(edits.begin(), edits.end(),
                   [](const Edit& a, const Edit& b) { return a.record.hash < b.record.hash; });
  return edits;
}

// Merges sorted edits into ascending records, and passes the result on in runs.
class Merge {
 public:
  Merge(std::span<const Edit> edits, const Scorer& scorer, VisitMerged visit)
      : edits_(edits), one_score_per_key_(!scorer.by_caller), visit_(visit) {}

  absl::Status Take(std::span<const Record> records) {
    while (!records.empty()) {
      const KeyHash hash = records.front().hash;
      while (!edits_.empty() && edits_.front().record.hash < hash) {
        PLBF_RETURN_IF_ERROR(EditKey(merged_.size()));
      }
      const size_t first = merged_.size();
      for (; !records.empty() && records.front().hash == hash; records = records.subspan(1)) {
        merged_.push_back(records.front());
      }
      if (!edits_.empty() && edits_.front().record.hash == hash)
        PLBF_RETURN_IF_ERROR(EditKey(first));
    }
    return Flush();
  }

  absl::Status Finish() {
    while (!edits_.empty()) PLBF_RETURN_IF_ERROR(EditKey(merged_.size()));
    return Flush();
  }

 private:
  static constexpr size_t kFlushRecords = size_t{1} << 17;

  // Applies all edits of the next hash. That hash's existing records are merged_[first] and
  // onwards.
  absl::Status EditKey(size_t first) {
    const KeyHash hash = edits_.front().record.hash;
    for (; !edits_.empty() && edits_.front().record.hash == hash; edits_ = edits_.subspan(1)) {
      if (edits_.front().removes) {
        merged_.resize(first);
      } else {
        merged_.push_back(edits_.front().record);
      }
    }
    std::sort(merged_.begin() + first, merged_.end());
    merged_.erase(std::unique(merged_.begin() + first, merged_.end()), merged_.end());
    // A stray record sorts first. It is redundant once the key's only possible score is known.
    if (one_score_per_key_ && merged_.size() > first + 1 && merged_[first].stray()) {
      merged_.erase(merged_.begin() + first);
    }
    return merged_.size() < kFlushRecords ? absl::OkStatus() : Flush();
  }

  absl::Status Flush() { return visit_(std::exchange(merged_, {})); }

  std::span<const Edit> edits_;
  bool one_score_per_key_;
  VisitMerged visit_;
  std::vector<Record> merged_;
};

}  // namespace

absl::Status ReadMerged(const Scorer& scorer, const Blob& records, const ChangeSource& changes,
                        const std::stop_token& stop, VisitMerged visit) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<Edit> edits, SortedEdits(changes, scorer, stop));
  Merge merge(edits, scorer, visit);
  PLBF_RETURN_IF_ERROR(ReadRecords(records, [&](std::span<const Record> run) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    return merge.Take(run);
  }));
  return merge.Finish();
}

absl::StatusOr<CountedRecords> MergeChanges(const Recipe& recipe, const Blob& records,
                                            const ChangeSource& changes,
                                            const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
  CountedRecords counted(recipe.segments(), std::move(scratch));
  PLBF_RETURN_IF_ERROR(
      ReadMerged(recipe.scorer, records, changes, control.stop,
                 [&](const std::vector<Record>& run) { return counted.Append(run); }));
  return counted;
}

absl::StatusOr<BuiltFilter> Compact(Recipe recipe, const Blob& records, const ChangeSource& changes,
                                    const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(CountedRecords counted, MergeChanges(recipe, records, changes, control));
  // The keys were already accepted, so refusing to compact would only let the changes pile up.
  return Assemble(std::move(recipe), std::move(counted), SmallBudgetPolicy::kLoosen, control);
}

}  // namespace plbf
