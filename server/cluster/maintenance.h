#ifndef PLBF_SERVER_CLUSTER_MAINTENANCE_H_
#define PLBF_SERVER_CLUSTER_MAINTENANCE_H_

#include <vector>

#include "server/cluster/blob_stream.h"
#include "server/cluster/nats.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/store/store.h"

namespace plbf {

// What the tasks work on. All of it must outlive them.
struct ClusterParts {
  Nats& nats;
  BlobStream& blobs;
  Store& store;
  Log& log;
  LeaseManager& leases;
};

// A replica's background work: it downloads blobs, writes checkpoints, and deletes what nothing
// needs from the streams and the store. Every replica does all of it, so none is special.
std::vector<MaintenanceTask> ClusterMaintenanceTasks(ClusterParts parts);

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_MAINTENANCE_H_
