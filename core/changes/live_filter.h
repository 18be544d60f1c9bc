#ifndef PLBF_CORE_CHANGES_LIVE_FILTER_H_
#define PLBF_CORE_CHANGES_LIVE_FILTER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/changes/change.h"
#include "core/filter/filter.h"
#include "core/filter/query.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/listing.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"

namespace plbf {

// A snapshot plus an exact table of the changes made since. One thread may apply changes while any
// number of threads query. A query sees every change that was applied before the query began.
class LiveFilter {
 public:
  // Without `sources`, all of its keys are in the source "default".
  explicit LiveFilter(Filter filter, std::optional<Sources> sources = std::nullopt);

  // Reads a snapshot frame, and applies a frame of changes, which may be empty.
  static absl::StatusOr<std::unique_ptr<LiveFilter>> Read(
      const Blob& snapshot, const Blob& changes, std::optional<Sources> sources = std::nullopt);

  void Apply(const Change& change);
  absl::Status ApplyAll(const ChangeSource& changes);

  // See QueryFilter(). The allowlist is a parameter, because it outlasts any one version.
  absl::StatusOr<QueryStats> Query(const Allowlist& allowlist, KeyBatch batch,
                                   std::span<uint8_t> answers,
                                   std::span<KeyHash> hashes = {}) const;
  absl::StatusOr<QueryStats> FindCandidates(const Allowlist& allowlist, KeyBatch batch,
                                            std::span<uint8_t> answers) const {
    return plbf::FindCandidates(filter_, {table().get(), &allowlist}, batch, answers);
  }
  absl::StatusOr<bool> QueryKey(const Allowlist& allowlist, KeyBatch key) const {
    return plbf::QueryKey(filter_, {table().get(), &allowlist}, key);
  }

  bool IsOtherModel(std::string_view model_id) const {
    return plbf::IsOtherModel(filter_.rules, filter_.scoring == Scoring::kCaller, model_id);
  }

  // The pending changes, or null if there are none.
  std::shared_ptr<const ChangeTable> changes() const { return table(); }

  const Filter& snapshot() const { return filter_; }
  const Sources& sources() const { return sources_; }

  // From this time on, some key may have lost its last source while ordinary queries still find it.
  Micros first_lapse() const { return first_lapse_; }

  // `sources` stands for sources(), whose times a server knows better. Adds the pending adds.
  std::vector<SourceInfo> DescribeSources(Sources sources) const;

  // The number of added and removed keys, including duplicates.
  uint64_t pending_changes() const { return pending_changes_; }

  // The reported size is that of an export without records. If the filter has ever had an
  // allowlist, that file has a frame for it even when it is empty.
  FilterInfo Describe(const Allowlist& allowlist, bool ever_had_allowlist = false) const;

 private:
  std::shared_ptr<ChangeTable> table() const;

  const Filter filter_;
  const FilterInfo snapshot_info_;
  const Sources sources_;
  std::atomic<Micros> first_lapse_ = sources_.first_expiry;
  std::atomic<Micros> last_add_ = 0;
  std::atomic<uint64_t> pending_changes_ = 0;
  std::atomic<uint64_t> pending_bytes_ = 0;
  // Guards only the pointer. A full table is replaced by a larger copy, and running queries finish
  // on the old table.
  mutable Mutex table_mutex_;
  std::shared_ptr<ChangeTable> table_ PLBF_GUARDED_BY(table_mutex_);  // Null before any change.
};

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_LIVE_FILTER_H_
