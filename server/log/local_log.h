#ifndef PLBF_SERVER_LOG_LOCAL_LOG_H_
#define PLBF_SERVER_LOG_LOCAL_LOG_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <future>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "server/log/freshness.h"
#include "server/log/lease_manager.h"
#include "server/log/local_history.h"
#include "server/log/log.h"
#include "server/state_machine/state_machine.h"
#include "server/state_machine/transaction.h"
#include "server/store/store.h"

namespace plbf {

// The log of one machine. It keeps no events: each is applied at once, and its write is synced.
//
// Proposers wait in a queue. The first one applies its own event together with those behind it that
// can share the commit, so concurrent writes share one sync (group commit).
class LocalLog final : public Log {
 public:
  // Refuses the store of a cluster's replica, unless `leave_cluster` says to take it over for good.
  static absl::StatusOr<std::unique_ptr<LocalLog>> Open(Store& store, bool leave_cluster = false);

  void Start(StateMachine& machine) override { machine_ = &machine; }
  absl::StatusOr<bool> AwaitReady() override { return true; }
  void Stop() override {}

  absl::Status Sync() override { return absl::OkStatus(); }
  Freshness& freshness() override { return *history_; }
  size_t max_keys_per_event() const override { return std::numeric_limits<size_t>::max(); }
  bool IsAlive(uint64_t proposer) const override { return proposer == incarnation(); }
  std::vector<MaintenanceTask> MaintenanceTasks(LeaseManager& leases) override;

  // The proposers that are applying their events, or waiting to.
  size_t queue_length() const;

 private:
  // Wakes a waiting proposer with the result of its event, or with nothing if it is now the first.
  using Wake = std::promise<std::optional<absl::StatusOr<ApplyResult>>>;

  struct Proposer {
    LogEntry entry;
    Wake wake;
  };

  LocalLog(Store& store, std::unique_ptr<LocalHistory> history)
      : store_(store), history_(std::move(history)) {}

  absl::StatusOr<ApplyResult> Append(LogEntry entry) noexcept override;
  std::vector<LogEntry> TakeGroup() PLBF_REQUIRES(mutex_);
  absl::StatusOr<std::vector<ApplyResult>> Apply(std::span<LogEntry> group);

  Store& store_;
  StateMachine* machine_ = nullptr;
  const std::unique_ptr<LocalHistory> history_;
  mutable Mutex mutex_;
  std::deque<Proposer> queue_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LOCAL_LOG_H_
