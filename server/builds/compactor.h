#ifndef PLBF_SERVER_BUILDS_COMPACTOR_H_
#define PLBF_SERVER_BUILDS_COMPACTOR_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/recipe.h"
#include "core/filter/scratch.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "server/metrics/build_metrics.h"
#include "server/replica/replica.h"

namespace plbf {

// Folds a version's pending changes into a new snapshot, on half of the cores at normal priority,
// so that queries cannot starve it. One compaction runs at a time. In a cluster, the replica that
// gets the lease compacts for all. Thread-safe.
class Compactor {
 public:
  Compactor(Replica& replica, ScratchFactory new_scratch, BuildMetrics& metrics)
      : replica_(replica), new_scratch_(std::move(new_scratch)), metrics_(metrics) {}

  // Compacts the version that has this snapshot, or with 0 the serving version. Returns kAborted if
  // another replica is compacting the filter, or the version has changed.
  absl::Status TryCompact(const std::string& name, uint64_t snapshot_id,
                          const std::stop_token& stop);

  // Likewise, and the recipe gets this replanning. The version may have been compacted since `old`
  // was read, but not planned again.
  absl::Status TryReplan(const std::string& name, const VersionMetadata& old,
                         const Replanning& replanning, const std::stop_token& stop);

  // Returns once the serving version's snapshot has every change from before the call. This also
  // repairs a damaged snapshot, if its records are intact.
  absl::StatusOr<FilterInfo> CompactNow(const std::string& name, const std::stop_token& stop);

 private:
  struct Job {
    std::string filter;
    std::function<bool(const FilterMetadata&, const VersionMetadata&)> is_version;
    std::optional<Replanning> replanning;
  };

  absl::Status RunInTurn(const Job& job, const std::stop_token& stop);
  absl::Status Run(const Job& job, const std::stop_token& stop);

  Replica& replica_;
  const ScratchFactory new_scratch_;
  BuildMetrics& metrics_;

  Mutex mutex_;
  ConditionVariable idle_;
  bool running_ PLBF_GUARDED_BY(mutex_) = false;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_COMPACTOR_H_
