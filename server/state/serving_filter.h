#ifndef PLBF_SERVER_STATE_SERVING_FILTER_H_
#define PLBF_SERVER_STATE_SERVING_FILTER_H_

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/change.h"
#include "core/changes/live_filter.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "server/state/filter_stats.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/loaded_version.h"
#include "server/state/parallel_query.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {

// How many changes a version may have pending.
struct PendingLimits {
  uint64_t Of(const VersionMetadata& version) const {
    return HasRecords(version) ? with_records : std::min(with_records, without_records);
  }

  uint64_t with_records = 16'000'000;
  uint64_t without_records = 1'000'000;
};

// The version that answered a query, and how many changes it had.
struct QueriedVersion {
  uint64_t version = 0;
  Position position;
  uint64_t malformed_keys = 0;  // As in QueryStats.
};

// A filter in memory at one moment. Each query copies it, so the large parts are shared.
struct FilterState {
  Position position() const {
    return {metadata->id(), head, sequence, origin, allowlist.metadata.revision()};
  }
  SampleSource sample_source() const {
    return {metadata->id(), metadata->serving_version(), metadata->learn_from_traffic()};
  }
  void SetPosition(Position position) {
    head = position.offset;
    sequence = position.sequence;
    origin = position.origin;
  }
  bool loading() const { return absl::IsUnavailable(serving.status()); }
  // Whether `serving` has the right keys, but a snapshot that a compaction has since replaced.
  bool replacing() const {
    return serving.ok() && snapshot_id != ServingVersion(*metadata).snapshot().id();
  }
  // The invariant, as of the state's publication: no version begins after the head, the allowlist
  // matches its digest, and the serving version has had each change exactly once.
  bool IsConsistent() const;
  // Returns kUnavailable while the snapshot loads, and kDataLoss if it or the allowlist is damaged.
  absl::Status CheckUsable() const;

  std::shared_ptr<const FilterMetadata> metadata;
  absl::StatusOr<std::shared_ptr<const LoadedVersion>> serving = nullptr;
  LoadedAllowlist allowlist;
  uint64_t snapshot_id = 0;  // Of `serving`.
  uint64_t head = 0;         // The offset at which the filter's changes end.
  uint64_t sequence = 0;     // No event after this one has changed the filter.
  uint64_t origin = 0;       // Of the event at `sequence`.
  uint64_t updates = 0;      // Counts the changes to the fields above.
};

// A filter that is in service. Any thread may call the const methods, and they never wait for the
// disk. Only the state machine calls the others.
class ServingFilter {
 public:
  explicit ServingFilter(PendingLimits limits) : limits_(limits) {}

  // See QueryFilter().
  absl::StatusOr<QueriedVersion> Query(KeyBatch batch, std::span<uint8_t> answers) const;
  // The first step of an exact query. It answers from `now`, which must have passed CheckUsable().
  // The keys are not sampled, because callers often confirm only their hits, and the measured rate
  // would then look like 1.
  absl::StatusOr<QueriedVersion> QueryToConfirm(const FilterState& now, KeyBatch batch,
                                                std::span<uint8_t> answers) const;

  FilterInfo Describe() const;
  std::vector<VersionInfo> DescribeVersions() const;
  // The rate that drifted traffic has reached, even if no re-plan has corrected it yet, or else 0.
  double KnownDrift() const;
  FilterStats& stats() const { return stats_; }

  FilterState state() const;
  std::shared_ptr<const FilterMetadata> metadata() const { return state().metadata; }
  // Waits until state().updates is greater than `updates`.
  void AwaitUpdate(uint64_t updates, std::chrono::milliseconds timeout) const;

  // `position` is just after the change.
  void Apply(const Change& change, Position position);
  // Without `serving`, the version in memory goes on serving. Likewise for `allowlist`.
  void Update(FilterMetadata metadata, Position position, const std::optional<LoadResult>& serving,
              std::optional<LoadedAllowlist> allowlist);
  // Applies the changes that the version in memory lacks. Returns false if `view` has another
  // snapshot, or no longer has those changes. Follow it with Update().
  bool TryCatchUp(const FilterView& view);
  void WakeWatchers() { SetState(state()); }

 private:
  // Runs `query`, which may be called for several parts of the batch at once, and counts the
  // answers.
  absl::StatusOr<QueriedVersion> Answer(const FilterState& now, const BatchQuery& query,
                                        KeyBatch batch, std::span<uint8_t> answers) const;
  void SetState(FilterState next);

  const PendingLimits limits_;
  mutable FilterStats stats_;                // Statistics, which are not replicated.
  std::shared_ptr<LoadedVersion> writable_;  // The serving version, or null if it is not usable.

  mutable Mutex mutex_;
  mutable ConditionVariable updated_;
  FilterState state_ PLBF_GUARDED_BY(mutex_);
};

// Describes `loaded` as the serving version of `metadata`.
FilterInfo DescribeServing(const LoadedVersion& loaded, const FilterMetadata& metadata,
                           const Allowlist& allowlist, Position position, PendingLimits limits);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_SERVING_FILTER_H_
