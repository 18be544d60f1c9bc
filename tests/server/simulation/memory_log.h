#ifndef PLBF_TESTS_SERVER_SIMULATION_MEMORY_LOG_H_
#define PLBF_TESTS_SERVER_SIMULATION_MEMORY_LOG_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/history.h"
#include "server/cluster/log_follower.h"
#include "server/cluster/maintenance.h"
#include "server/cluster/nats.h"
#include "server/log/freshness.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state_machine/state_machine.h"
#include "server/state_machine/transaction.h"
#include "server/store/store.h"

namespace plbf {

// A cluster's log without threads or timers: a replica applies events only when it is told to, or
// while it waits for an event of its own. Everything below JetStreamLog is the real code.
class MemoryLog final : public Log, private Freshness {
 public:
  struct Hooks {
    // Stores the event in the stream, or pretends to. After an error, it may be stored or not.
    std::function<absl::Status(const Event&)> send;
    std::function<void(const LogEntry&, const ApplyResult&)> on_applied;
    std::function<void(uint64_t sequence)> on_restored;
  };

  MemoryLog(Store& store, ClusterOptions options, Nats::Connect connect, Hooks hooks);

  // Applies up to `most` of the events that are in the stream. Throws after any error but those of
  // log_errors.h.
  void CatchUp(uint64_t most = std::numeric_limits<uint64_t>::max());
  absl::Status SendHeartbeat(bool periodic);
  // Does the work of SnapshotLoader.
  absl::Status LoadSnapshots();

  uint64_t applied_sequence() const { return follower_.applied_sequence(); }
  bool serving() const { return follower_.serving(); }
  const History& history() const { return follower_.history(); }
  // Why the log is not being followed.
  const absl::Status& error() const { return error_; }

  void Start(StateMachine& machine) override;
  absl::StatusOr<bool> AwaitReady() override;
  void Stop() override {}
  absl::Status Sync() override { return SendHeartbeat(/*periodic=*/false); }
  Freshness& freshness() override { return *this; }
  // Small, so that writes are often split.
  size_t max_keys_per_event() const override { return 8; }
  bool IsAlive(uint64_t proposer) const override { return follower_.detector().IsAlive(proposer); }
  std::vector<MaintenanceTask> MaintenanceTasks(LeaseManager& leases) override;

 private:
  absl::Status SyncBriefly() override { return Sync(); }
  // Both are the time of the last applied event.
  std::optional<Micros> TimeForAdds() const override { return time_; }
  Micros TimeForExpiry() const override { return time_; }
  // Only the RPC handlers need these three.
  absl::Status CheckCurrent(uint64_t /*sequence*/, uint64_t /*origin*/) override { return error_; }
  absl::StatusOr<bool> HasApplied(uint64_t sequence, uint64_t event_id) override {
    return history().Has(sequence, event_id);
  }
  VersionVector OriginsAfter(uint64_t sequence) const override {
    return history().OriginsAfter(sequence);
  }
  absl::StatusOr<ApplyResult> Append(LogEntry proposed) override;
  // Applies the next event, and returns false if there is none.
  bool ApplyNext();
  void Join();

  Store& store_;
  const Hooks hooks_;
  Nats nats_;
  BlobStream blobs_{nats_};
  LogFollower follower_;
  StateMachine* machine_ = nullptr;
  uint64_t origin_ = 0;
  Micros time_ = 1;
  absl::Status error_;

  // The event that Append() is waiting for, and its result.
  const LogEntry* proposed_ = nullptr;
  std::optional<ApplyResult> result_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_MEMORY_LOG_H_
