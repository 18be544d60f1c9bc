#include "server/cluster/snapshot_loader.h"

#include <memory>
#include <utility>

#include "core/status/status.h"
#include "server/state/exact_query.h"
#include "server/state/filter_table.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/state_machine/transaction.h"

namespace plbf {
namespace {

// Only the follower may change a filter, so a heartbeat takes the loaded version to it. `before`
// keeps the old version, so that it is freed here, and not while other events wait.
absl::Status LoadAndHandOver(ClusterParts parts, const FilterHandle& filter,
                             const FilterState& before, const std::stop_token& stop) {
  const auto index_to_keep =
      PrepareForExactQueries(parts.store, filter, before.metadata->serving(), stop);
  PLBF_ASSIGN_OR_RETURN(PreloadedVersion loaded,
                        PreloadServingVersion(parts.store, *before.metadata));
  Event event;
  event.set_filter(before.metadata->name);
  event.mutable_heartbeat();
  return parts.log.Propose(std::move(event), std::make_shared<PreloadedVersion>(std::move(loaded)))
      .status();
}

}  // namespace

absl::Status LoadReplacedSnapshots(ClusterParts parts, const std::stop_token& stop) {
  absl::Status outcome;
  for (const FilterHandle& filter : parts.filters.List()) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    const FilterState before = filter->state();
    if (!before.replacing()) continue;
    const absl::Status loaded = LoadAndHandOver(parts, filter, before, stop);
    // If the filter has changed meanwhile, its blobs and changes may rightly have been deleted.
    const FilterHandle now = parts.filters.Find(before.metadata->name);
    if (now && now->metadata()->revision == before.metadata->revision)
      outcome.Update(WithContext("filter '" + before.metadata->name + "'", loaded));
  }
  return outcome;
}

}  // namespace plbf
