#ifndef PLBF_SERVER_CLUSTER_CLUSTER_H_
#define PLBF_SERVER_CLUSTER_CLUSTER_H_

#include <cstdint>
#include <memory>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/builds/replica.h"
#include "server/cluster/blob_stream.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/housekeeper.h"
#include "server/cluster/jetstream_log.h"
#include "server/cluster/nats.h"
#include "server/store/store.h"

namespace plbf {

// Fails if the store is a replica's and no cluster is given, or one machine's and one is. With
// `leave`, it first makes a replica's store that of one machine.
absl::Status CheckMembership(Store& store, const ClusterOptions& options, bool leave);

// What a daemon needs to be a replica, put together.
class Cluster {
 public:
  // `store` must outlive it.
  Cluster(ClusterOptions options, Store& store);

  Log& log() { return log_; }

  // Waits a moment, and gives true if `replica` may now serve. Fails if it never will.
  absl::StatusOr<bool> AwaitReady(const Replica& replica);

  // The result must go before `replica` does.
  std::unique_ptr<Housekeeper> KeepHouse(Replica& replica);

 private:
  Store& store_;
  Nats nats_;
  BlobStream blobs_{nats_};
  JetStreamLog log_{nats_, blobs_, store_};
  Log::Clock::time_point last_progress_ = Log::Clock::now();
  uint64_t last_sequence_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_CLUSTER_H_
