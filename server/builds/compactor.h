#ifndef PLBF_SERVER_BUILDS_COMPACTOR_H_
#define PLBF_SERVER_BUILDS_COMPACTOR_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <stop_token>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/scratch.h"
#include "plbf/filter_info.h"
#include "server/catalog/catalog.h"
#include "server/log/chore.h"
#include "server/metrics/build_metrics.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

// Folds pending changes into snapshots, one version at a time: on a thread of its own when
// compaction_policy.h says so, and on request. In a cluster, whichever replica is first does it for
// all. It also tidies the store. Thread-safe.
class Compactor {
 public:
  // The references must outlive the compactor.
  Compactor(std::chrono::seconds least_wait, ScratchFactory new_scratch, Catalog& catalog,
            Store& store, BuildMetrics& metrics);

  // Returns once the serving version has no change pending that came before the call. This also
  // mends a damaged snapshot, if its records are whole.
  absl::StatusOr<FilterInfo> CompactNow(const std::string& name, const std::stop_token& stop);

 private:
  using Clock = std::chrono::steady_clock;

  // Of a snapshot with pending changes.
  struct Waiting {
    Clock::time_point since = Clock::now();
    Clock::time_point not_before;  // After a failure.
  };

  void LookAround(const std::stop_token& stop);
  void LookAfter(const StoredFilter& record, const StoredVersion& version, uint64_t head,
                 Waiting& waiting, const std::stop_token& stop);
  // The version with this snapshot, or with 0 the serving one.
  absl::Status CompactVersion(const std::string& name, uint64_t snapshot_id,
                              const std::stop_token& stop);

  const std::chrono::seconds least_wait_;
  const ScratchFactory new_scratch_;
  Catalog& catalog_;
  Store& store_;
  BuildMetrics& metrics_;
  std::timed_mutex running_;
  std::map<uint64_t, Waiting> by_snapshot_;
  Chore chore_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_COMPACTOR_H_
