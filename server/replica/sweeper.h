#ifndef PLBF_SERVER_REPLICA_SWEEPER_H_
#define PLBF_SERVER_REPLICA_SWEEPER_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <stop_token>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/listing.h"
#include "plbf/filter_info.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"
#include "server/store/store.h"
#include "server/writes/key_writer.h"

namespace plbf {

// Makes ordinary queries and watchers answer "no" to keys that have lost their last source, by
// expiry or by a removal from one source. Only the records show which keys those are, and the
// result differs between versions. So the sweeper looks the keys up, and removes them from the
// serving version alone.
class Sweeper {
 public:
  // The least time between two sweeps of a filter.
  static constexpr std::chrono::seconds kInterval{10};

  Sweeper(const Store& store, Log& log, LeaseManager& leases, const FilterTable& filters,
          KeyWriter& keys)
      : store_(store), log_(log), leases_(leases), filters_(filters), keys_(keys) {}

  // Sweeps just these entries. Returns the position after that, unless nothing changed.
  // Thread-safe.
  absl::StatusOr<std::optional<Position>> SweepKeys(const std::string& name, KeyBatch entries);

  // Sweeps each filter that is due. Only one thread may call it.
  absl::Status SweepFilters(const std::stop_token& stop);

 private:
  // Of one filter.
  struct Progress {
    Micros swept_at = 0;
    uint64_t snapshot_id = 0;
    Micros next_expiry = 0;  // Among that snapshot's listings.
  };

  absl::StatusOr<std::optional<Position>> Sweep(const std::string& name,
                                                std::span<const KeyHash> hashes);
  absl::Status SweepFilter(const FilterState& filter, Micros now, Progress& progress,
                           const std::stop_token& stop);

  const Store& store_;
  Log& log_;
  LeaseManager& leases_;
  const FilterTable& filters_;
  KeyWriter& keys_;
  std::map<uint64_t, Progress> progress_;  // By the filter's id.
};

}  // namespace plbf

#endif  // PLBF_SERVER_REPLICA_SWEEPER_H_
