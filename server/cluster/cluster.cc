#include "server/cluster/cluster.h"

#include <chrono>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"

namespace plbf {
namespace {

// After this long without the log, a copy that once was whole serves as it is.
constexpr std::chrono::seconds kPatience(5);

absl::Status Leave(Store& store) {
  PLBF_ASSIGN_OR_RETURN(const uint64_t missing, store.MissingBytes());
  if (missing > 0) {
    spdlog::warn("{} bytes were never copied from NATS; what needs them fails with DATA_LOSS",
                 missing);
  }
  return store.ForgetMark();
}

}  // namespace

absl::Status CheckMembership(Store& store, const ClusterOptions& options, bool leave) {
  if (store.mark().sequence > 0) {
    if (!options.urls.empty()) return absl::OkStatus();
    if (leave) return Leave(store);
    return absl::FailedPreconditionError(
        "it is a replica's; give --nats, or --leave-cluster to serve it alone for good");
  }
  if (options.urls.empty()) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, store.ReadFilters());
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredBuild> builds, store.ReadBuilds());
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredPin> pins, store.ReadPins());
  if (filters.empty() && builds.empty() && pins.empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "it was used without --nats; give a replica an empty folder, and move filters over with "
      "`plbf export --with-records` and `plbf import`");
}

Cluster::Cluster(ClusterOptions options, Store& store) : store_(store), nats_(std::move(options)) {
  store_.ShareThrough(blobs_);
}

absl::StatusOr<bool> Cluster::AwaitReady(const Replica& replica) {
  const bool caught_up = log_.SyncBriefly().ok() && replica.filters().AllLoaded();
  const absl::Status trouble = log_.trouble();
  if (!trouble.ok() && !absl::IsUnavailable(trouble))
    return WithContext("cannot join the cluster", trouble);

  const Mark mark = store_.mark();
  if (std::exchange(last_sequence_, mark.sequence) != mark.sequence)
    last_progress_ = Log::Clock::now();
  const bool cut_off = !trouble.ok() && Log::Clock::now() - last_progress_ > kPatience;
  if (!caught_up && !(cut_off && mark.caught_up)) return false;
  log_.BeginServing();
  if (caught_up) {
    log_.SyncBriefly().IgnoreError();  // Loads what came just now, and marks the store.
  } else {
    spdlog::warn("serving without the cluster, from what this replica had");
  }
  return true;
}

std::unique_ptr<Housekeeper> Cluster::KeepHouse(Replica& replica) {
  return std::make_unique<Housekeeper>(nats_, blobs_, store_, log_, replica.pins());
}

}  // namespace plbf
