#ifndef PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_
#define PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <thread>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/version_vector.h"
#include "core/parallel/mutex.h"
#include "server/cluster/blob_stream.h"
#include "server/cluster/cluster_freshness.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/log_follower.h"
#include "server/cluster/maintenance.h"
#include "server/cluster/nats.h"
#include "server/cluster/nats_link.h"
#include "server/cluster/snapshot_loader.h"
#include "server/log/freshness.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state/loaded_version.h"
#include "server/state_machine/state_machine.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// The log of a cluster. An event is published to a NATS stream, and takes effect when it is read
// back. One thread applies the events of all replicas, in the order of the stream.
class JetStreamLog final : public Log {
 public:
  // Refuses a store that was used outside a cluster. The store must outlive the log.
  static absl::StatusOr<std::unique_ptr<Log>> Open(Store& store, ClusterOptions options,
                                                   Nats::Connect connect = NatsLink::Connect);

  void Start(StateMachine& machine) override;
  absl::StatusOr<bool> AwaitReady() override;
  void Stop() override;

  absl::Status Sync() override;
  Freshness& freshness() override { return freshness_; }
  // At 24 bytes per key, this fits the megabyte that NATS allows for a message.
  size_t max_keys_per_event() const override { return 32'768; }
  bool IsAlive(uint64_t proposer) const override { return follower_.detector().IsAlive(proposer); }
  absl::Status CheckNoOlderReplica() const override {
    return follower_.detector().CheckNoOlderReplica();
  }
  std::vector<MaintenanceTask> MaintenanceTasks(LeaseManager& leases) override {
    return ClusterMaintenanceTasks({nats_, blobs_, store_, *this, leases, *machine_});
  }

 private:
  using Clock = std::chrono::steady_clock;

  // An own event whose proposer is waiting for it to be applied.
  struct Waiter {
    std::shared_ptr<PreloadedVersion> preloaded;
    std::optional<ApplyResult> result;
  };

  JetStreamLog(Store& store, ClusterOptions options, Nats::Connect connect,
               const AppliedState& applied, VersionVector origins);

  // Whether each filter is loaded, or has been waited for long enough.
  bool DoneLoading();

  absl::Status AwaitOtherReplicas() const;
  absl::StatusOr<ApplyResult> Append(LogEntry entry) override;
  absl::Status Publish(Event& event, NatsLink& link);

  void Follow(const std::stop_token& stop);
  absl::Status Join();
  absl::Status ApplyNext();
  Waiter* FindWaiter(const LogEntry& entry) PLBF_REQUIRES(mutex_);
  void SetError(const absl::Status& error);
  void SendHeartbeats(const std::stop_token& stop);

  Store& store_;
  Nats nats_;
  BlobStream blobs_{nats_};
  LogFollower follower_;
  ClusterFreshness freshness_;
  StateMachine* machine_ = nullptr;
  std::optional<SnapshotLoader> loader_;  // Set while the log runs.
  std::atomic<uint64_t> origin_ = 0;      // Of this daemon's events. See VersionVector.

  // For AwaitReady(), which one thread calls.
  Clock::time_point last_progress_ = Clock::now();
  uint64_t last_sequence_ = 0;
  std::optional<Clock::time_point> short_since_;
  std::optional<Clock::time_point> last_load_progress_;
  bool warned_of_loads_ = false;

  Mutex mutex_;
  ConditionVariable has_result_;
  // Events are published only on the connection whose log Join() has checked.
  std::weak_ptr<NatsLink> joined_ PLBF_GUARDED_BY(mutex_);
  std::map<uint64_t, Waiter> waiters_ PLBF_GUARDED_BY(mutex_);  // By event id.

  std::jthread follower_thread_;
  std::jthread heartbeat_thread_;
  std::jthread warning_thread_;  // It ends soon after the replica is ready.
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_
