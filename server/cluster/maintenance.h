#ifndef PLBF_SERVER_CLUSTER_MAINTENANCE_H_
#define PLBF_SERVER_CLUSTER_MAINTENANCE_H_

#include <stop_token>
#include <vector>

#include <absl/status/status.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/nats.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state_machine/state_machine.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// What the tasks work on. All of it must outlive them.
struct ClusterParts {
  Nats& nats;
  BlobStream& blobs;
  Store& store;
  Log& log;
  LeaseManager& leases;
  StateMachine& machine;
};

// Stores a checkpoint of this replica, and proposes it. `lease` is the exclusive one for "".
absl::Status PublishCheckpoint(ClusterParts parts, const Lease& lease, const std::stop_token& stop);

// A replica's background work: it downloads and repairs blobs, writes checkpoints, and
// deletes what nothing needs from the streams and the store. Every replica does all of it, so none
// is special.
std::vector<MaintenanceTask> ClusterMaintenanceTasks(ClusterParts parts);

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_MAINTENANCE_H_
