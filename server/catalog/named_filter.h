#ifndef PLBF_SERVER_CATALOG_NAMED_FILTER_H_
#define PLBF_SERVER_CATALOG_NAMED_FILTER_H_

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/live_filter.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/catalog/loaded_version.h"
#include "server/catalog/traffic.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

inline constexpr size_t kMaxRequestIdBytes = 128;

absl::Status ValidateRequestId(std::string_view request_id);

// How many changes a version may have pending.
struct PendingLimits {
  uint64_t Of(const StoredVersion& version) const {
    return version.has_records() ? with_records : std::min(with_records, without_records);
  }

  uint64_t with_records = 16'000'000;
  uint64_t without_records = 1'000'000;
};

// Who answered a batch.
struct Answerer {
  uint64_t version = 0;
  Position position;
};

// One filter in service: its serving version, and the head of its log. Thread-safe.
//
// A write goes to the log and then to the serving version, under a lock that a switch of versions
// takes too. So a new version has every change that was acknowledged before it serves, and the old
// one gets none afterwards. Queries never take that lock.
class NamedFilter {
 public:
  // Serves nothing until Load() or Switch(). `store` must outlive it.
  NamedFilter(Store& store, PendingLimits limits) : store_(store), limits_(limits) {}

  // See QueryFilter().
  absl::StatusOr<Answerer> Query(KeyBatch batch, std::span<uint8_t> answers);

  absl::StatusOr<Position> Write(ChangeKind kind, KeyBatch batch, std::string_view request_id);

  FilterInfo Describe() const;
  std::vector<VersionInfo> DescribeVersions() const;
  const Traffic& traffic() const { return traffic_; }

  std::shared_ptr<const StoredFilter> record() const { return state().record; }
  // Both as of one moment.
  std::pair<std::shared_ptr<const StoredFilter>, uint64_t> record_and_head() const;

  // Rises with every write and every switch.
  uint64_t revision() const { return state().revision; }
  void AwaitRevisionAfter(uint64_t revision, std::chrono::milliseconds timeout) const;

  // The calls below are Catalog's, and must not overlap.

  // If the serving version cannot be read, its queries fail.
  void Load(const FilterView& view);

  // Stores `record`, and puts `next` in service as its serving version, once that has caught up
  // with the log. Without `next`, the serving version stays. `finish_write` is told how things will
  // be.
  using FinishWrite = std::function<void(const FilterInfo&, StoreWrite&)>;
  absl::Status Switch(StoredFilter record, std::optional<LoadedVersion> next,
                      const FinishWrite& finish_write);

  absl::Status Drop();

 private:
  // Copied for each query, so its parts are shared.
  struct State {
    std::shared_ptr<const StoredFilter> record;
    std::shared_ptr<const absl::StatusOr<LoadedVersion>> serving;
    uint64_t head = 0;
    uint64_t revision = 0;
  };

  State state() const;
  // The one place where what is served changes.
  void SetState(State next);
  FilterInfo Describe(const State& state) const;
  absl::Status CheckRoom(const State& state, uint64_t changes) const;
  // Applies the log from `offset` on, and moves `offset` to its end.
  absl::Status CatchUp(LiveFilter& filter, uint64_t& offset) const;

  Store& store_;
  const PendingLimits limits_;
  Traffic traffic_;

  std::mutex write_mutex_;  // Held across writes to the disk.
  bool dropped_ = false;

  mutable std::mutex state_mutex_;  // Held only to copy or swap.
  mutable std::condition_variable revised_;
  State state_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_NAMED_FILTER_H_
