#ifndef PLBF_SERVER_RPC_BACKEND_H_
#define PLBF_SERVER_RPC_BACKEND_H_

#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/scratch.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "server/builds/build_queue.h"
#include "server/builds/compactor.h"
#include "server/builds/replanner.h"
#include "server/log/freshness.h"
#include "server/monitor/rate_monitor.h"
#include "server/replica/replica.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"
#include "server/store/filter_view.h"

namespace plbf {

// What the RPC handlers call. All of it must outlive them.
struct Backend {
  // Gives the replica a moment to catch up, and then runs `read`. A replica that is still behind
  // answers from what it has, but does not claim that something is missing.
  template <typename Read>
  auto ReadFresh(const Read& read) const -> decltype(read()) {
    const absl::Status synced = replica.freshness().SyncBriefly();
    auto result = read();
    if (!synced.ok() && absl::IsNotFound(result.status())) return synced;
    return result;
  }

  // Describes the filter, after a moment for a new snapshot to load.
  static absl::StatusOr<FilterInfo> Describe(const ServingFilter& filter) {
    const FilterState now = filter.AwaitLoad();
    if (now.arriving()) return now.serving.status();
    return filter.Describe();
  }

  // A query waits only to reach `least`, or if the filter may be new.
  absl::StatusOr<FilterHandle> FindToQuery(const std::string& name, Position least) const {
    PLBF_RETURN_IF_ERROR(replica.freshness().CheckCurrent(least.sequence, least.origin));
    FilterHandle filter = replica.filters().Find(name);
    if (!filter) {
      PLBF_ASSIGN_OR_RETURN(filter, ReadFresh([&] { return replica.filters().Get(name); }));
    }
    PLBF_RETURN_IF_ERROR(filter->AwaitVersionAt(least.sequence));
    return filter;
  }

  absl::StatusOr<FilterView> View(const std::string& name) const {
    PLBF_RETURN_IF_ERROR(replica.filters().Get(name).status());
    return replica.store().View(name);
  }

  Replica& replica;
  BuildQueue& queue;
  Compactor& compactor;
  Replanner& replanner;
  RateMonitor& monitor;
  ScratchFactory new_scratch;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_BACKEND_H_
