#ifndef PLBF_SERVER_CLUSTER_CLUSTER_FRESHNESS_H_
#define PLBF_SERVER_CLUSTER_CLUSTER_FRESHNESS_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stop_token>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/version_vector.h"
#include "core/parallel/mutex.h"
#include "server/cluster/history.h"
#include "server/cluster/log_clock.h"
#include "server/cluster/log_reader.h"
#include "server/log/freshness.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// The freshness of a cluster's replica. When the replica applies an event of its own, it has every
// event that was acknowledged before it proposed that one. Thread-safe.
class ClusterFreshness final : public Freshness {
 public:
  // A `max_staleness` of 0 means no limit.
  ClusterFreshness(const Store& store, const LogReader& reader, const History& history,
                   const AppliedState& applied, std::chrono::seconds max_staleness);

  absl::Status SyncBriefly() override;
  absl::Status CheckCurrent(uint64_t sequence, uint64_t origin) override;
  absl::Status CheckNotDiverged() const override;
  bool stopped() const override;
  absl::StatusOr<bool> HasApplied(uint64_t sequence, uint64_t event_id) override;
  VersionVector OriginsAfter(uint64_t sequence) const override {
    return history_.OriginsAfter(sequence);
  }
  absl::Status CheckConnected(Clock::duration within) const override;
  Clock::duration staleness() const override { return Clock::now() - fresh_as_of_.load(); }
  std::optional<Micros> TimeForAdds() const override;
  Micros TimeForExpiry() const override;
  uint64_t lag() const override;
  absl::StatusOr<uint64_t> MissingBytes() const override {
    return store_.View().CountMissingBytes();
  }

  // The rest is for JetStreamLog.
  LogClock& clock() { return clock_; }
  void RecordPublished() { published_at_ = Clock::now(); }
  // `own_event` is the event at `sequence`, if this daemon proposed it.
  void RecordApplied(uint64_t sequence, const Event* own_event);

  // Why the log is not being followed. SetError() returns whether that has changed.
  absl::Status error() const;
  bool SetError(const absl::Status& error);
  absl::Status BehindError() const;

  void RequestHeartbeat();
  void AwaitHeartbeatRequest(Clock::time_point deadline, const std::stop_token& stop);

 private:
  absl::Status AwaitEvent(uint64_t sequence, uint64_t origin);

  const Store& store_;
  const LogReader& reader_;
  const History& history_;
  const std::chrono::seconds max_staleness_;
  LogClock clock_;

  // These are atomic so that queries need no lock. The first four are written under the mutex.
  std::atomic<uint64_t> applied_;
  std::atomic<bool> diverged_;
  std::atomic<bool> outdated_ = false;  // The log has a write of a newer release.
  std::atomic<Clock::time_point> fresh_as_of_;
  std::atomic<Clock::time_point> published_at_ = Clock::time_point::min();

  mutable Mutex mutex_;
  ConditionVariable advanced_;
  ConditionVariable heartbeat_requested_;
  bool wants_heartbeat_ PLBF_GUARDED_BY(mutex_) = false;
  absl::Status error_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_CLUSTER_FRESHNESS_H_
