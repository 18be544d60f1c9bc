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
#include <span>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/change.h"
#include "core/changes/live_filter.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/catalog/loaded_version.h"
#include "server/catalog/traffic.h"
#include "server/store/records.h"

namespace plbf {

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
class NamedFilter {
 public:
  // The serving version, or why it cannot be read. kUnavailable means that it is yet to be loaded.
  using Serving = std::shared_ptr<const absl::StatusOr<LoadedVersion>>;

  // Copied for each query, so its parts are shared.
  struct State {
    Position position() const { return {record->id, head, sequence}; }
    // Why it cannot be used, if it cannot.
    absl::Status CheckWhole() const;

    std::shared_ptr<const StoredFilter> record;
    Serving serving;
    uint64_t head = 0;
    uint64_t sequence = 0;  // In a cluster, no later event has changed it.
    uint64_t revision = 0;  // Rises with every change of the above.
  };

  NamedFilter(State state, PendingLimits limits) : limits_(limits), state_(std::move(state)) {}

  // See QueryFilter().
  absl::StatusOr<Answerer> Query(KeyBatch batch, std::span<uint8_t> answers);

  FilterInfo Describe() const;
  std::vector<VersionInfo> DescribeVersions() const;
  const Traffic& traffic() const { return traffic_; }

  State state() const;
  std::shared_ptr<const StoredFilter> record() const { return state().record; }
  void AwaitRevisionAfter(uint64_t revision, std::chrono::milliseconds timeout) const;

  // These two are for Catalog's events, and must not overlap.
  void Apply(const Change& change, uint64_t sequence);
  void SetState(State next);

 private:
  const PendingLimits limits_;
  Traffic traffic_;

  mutable std::mutex state_mutex_;  // Held only to copy or swap.
  mutable std::condition_variable revised_;
  State state_;
};

// Of `record`'s serving version, which `filter` is.
FilterInfo Describe(const LiveFilter& filter, const StoredFilter& record, Position position,
                    PendingLimits limits);

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_NAMED_FILTER_H_
