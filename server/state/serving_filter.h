#ifndef PLBF_SERVER_STATE_SERVING_FILTER_H_
#define PLBF_SERVER_STATE_SERVING_FILTER_H_

#include <algorithm>
#include <chrono>
#include <cstddef>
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
  // For how long a later version may have been acknowledged. It is 0 unless one is being loaded.
  std::chrono::steady_clock::duration staleness{};
  std::vector<size_t> malformed;  // As in QueryStats.
};

// A filter in memory at one moment. Each query copies it, so the large parts are shared.
struct FilterState {
  using Clock = std::chrono::steady_clock;

  // A version that goes on answering, and taking changes, while its successor loads.
  struct Superseded {
    std::shared_ptr<const FilterMetadata> metadata;  // In which it was the serving version.
    Position position;                               // Just before the successor.
    Clock::time_point fresh_as_of;                   // The successor was acknowledged after this.
  };

  Position position() const {
    return {metadata->id(), head, sequence, origin, allowlist.metadata.revision()};
  }
  // These two are what the answers of `serving` reflect.
  const FilterMetadata& answering() const { return superseded ? *superseded->metadata : *metadata; }
  Position answered_position() const { return superseded ? superseded->position : position(); }
  SampleSource sample_source() const {
    return {metadata->id(), answering().serving_version(), metadata->learn_from_traffic()};
  }
  void SetPosition(Position position) {
    head = position.offset;
    sequence = position.sequence;
    origin = position.origin;
  }
  bool loading() const { return absl::IsUnavailable(serving.status()); }
  // Whether another snapshot must take the place of `serving`. Unless `superseded` is set, that is
  // a compaction's, which has the same keys.
  bool replacing() const { return serving.ok() && snapshot_id != wanted_snapshot(); }
  bool needs_load() const { return loading() || replacing(); }
  // Whether there is nothing to answer from yet, but also no sign of a fault.
  bool arriving() const { return loading() && load_began; }
  uint64_t wanted_snapshot() const { return ServingVersion(*metadata).snapshot().id(); }
  // The invariant, as of the state's publication: no version begins after the head, the allowlist
  // matches its digest, and the serving version has had each change exactly once.
  bool IsConsistent() const;
  // Returns kUnavailable while the snapshot loads, and kDataLoss if it or the allowlist is damaged.
  absl::Status CheckUsable() const;

  std::shared_ptr<const FilterMetadata> metadata;
  absl::StatusOr<std::shared_ptr<const LoadedVersion>> serving = nullptr;
  LoadedAllowlist allowlist;
  std::optional<Superseded> superseded;
  std::optional<Clock::time_point> load_began;  // Unset once the load has replaced `serving`.
  uint64_t snapshot_id = 0;                     // Of `serving`.
  uint64_t head = 0;                            // The offset at which the filter's changes end.
  uint64_t sequence = 0;                        // No event after this one has changed the filter.
  uint64_t origin = 0;                          // Of the event at `sequence`.
  uint64_t updates = 0;                         // Counts the changes to the fields above.
};

// A filter that is in service. Any thread may call the const methods, and they never read the
// disk. Only the state machine calls the others.
class ServingFilter {
 public:
  explicit ServingFilter(PendingLimits limits) : limits_(limits) {}

  // See QueryFilter().
  absl::StatusOr<QueriedVersion> Query(KeyBatch batch, std::span<uint8_t> answers) const;
  // The first step of an exact query: see FindCandidates(). It answers from `now`, which must have
  // passed CheckUsable(). The keys are not sampled, because callers often confirm only their hits,
  // and the measured rate would then look like 1.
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
  // Returns the state once a snapshot has loaded. Most load at once, so this waits only during the
  // first second of a load. Callers then cannot pile up behind a large snapshot.
  FilterState AwaitLoad() const;
  // Waits like AwaitLoad() if no version is in memory, or if that version was superseded by the
  // event at `sequence` or an earlier one. In the second case it may fail with kUnavailable.
  absl::Status AwaitVersionAt(uint64_t sequence) const;

  // `position` is just after the change.
  void Apply(Change change, Position position);
  // Without `serving`, the version in memory goes on serving. Likewise for `allowlist`.
  void Update(FilterMetadata metadata, Position position, const std::optional<LoadResult>& serving,
              std::optional<LoadedAllowlist> allowlist);
  // Like Update(), if the metadata has another serving version, which has yet to be loaded.
  void Supersede(FilterMetadata metadata, Position position,
                 FilterState::Clock::time_point fresh_as_of);
  // Applies the changes that the version in memory lacks. Returns false if `view` has another
  // snapshot, or no longer has those changes. Follow it with Update().
  bool TryCatchUp(const FilterView& view);
  void WakeWatchers() { SetState(state()); }

 private:
  // Runs `query`, which may be called for several parts of the batch at once, and counts the
  // answers.
  absl::StatusOr<QueriedVersion> Answer(const FilterState& now, const BatchQuery& query,
                                        KeyBatch batch, std::span<uint8_t> answers) const;
  // Returns `next` with this metadata and position. `serving` is set if a load has ended.
  FilterState Updated(FilterState next, FilterMetadata metadata, Position position,
                      const std::optional<LoadResult>& serving);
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
