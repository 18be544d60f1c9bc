#include "server/log/local_log.h"

#include <chrono>
#include <stop_token>
#include <string>
#include <utility>

#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/store/checkpoint.h"
#include "server/store/metadata.h"

namespace plbf {

absl::StatusOr<std::unique_ptr<Log>> LocalLog::Open(Store& store, bool leave_cluster) {
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, store.View().ReadAppliedState());
  if (applied.sequence == 0) return std::make_unique<LocalLog>(store);
  if (!leave_cluster) {
    return absl::FailedPreconditionError(
        "it is a replica's; give --nats, or --leave-cluster to serve it alone for good");
  }
  PLBF_ASSIGN_OR_RETURN(const uint64_t missing, store.View().CountMissingBytes());
  if (missing > 0) {
    spdlog::warn("{} bytes were never copied from NATS; what needs them fails with DATA_LOSS",
                 missing);
  }
  PLBF_RETURN_IF_ERROR(DeleteAppliedState(store));
  return std::make_unique<LocalLog>(store);
}

std::vector<MaintenanceTask> LocalLog::MaintenanceTasks(LeaseManager& /*leases*/) {
  return {{"free disk space", std::chrono::milliseconds(500), [this](const std::stop_token&) {
             return store_.CollectGarbage(std::chrono::system_clock::now());
           }}};
}

size_t LocalLog::queue_length() const {
  const MutexLock lock(mutex_);
  return queue_.size();
}

absl::StatusOr<ApplyResult> LocalLog::Append(LogEntry entry) {
  entry.time = TimeOfMicros(entry.event.time_micros());
  Proposer self = {std::move(entry)};
  MutexLock lock(mutex_);
  queue_.push_back(&self);
  self.wake.wait(lock,
                 [&]() PLBF_REQUIRES(mutex_) { return self.result || queue_.front() == &self; });
  if (self.result) return *std::move(self.result);  // An earlier proposer applied the event.

  const std::vector<LogEntry> group = TakeGroup();
  lock.unlock();  // During the sync, the next group forms in the queue.
  absl::StatusOr<std::vector<ApplyResult>> results = ApplyGroup(group);
  lock.lock();

  for (size_t i = 0; i < group.size(); ++i) {
    Proposer& member = *queue_.front();
    queue_.pop_front();
    member.result =
        results.ok() ? absl::StatusOr<ApplyResult>(std::move((*results)[i])) : results.status();
    member.wake.notify_one();
  }
  if (!queue_.empty()) queue_.front()->wake.notify_one();
  return *std::move(self.result);
}

std::vector<LogEntry> LocalLog::TakeGroup() {
  // A larger group would gain little, and would make a small write wait for large ones.
  constexpr size_t kMaxGroupBytes = size_t{1} << 20;
  std::vector<LogEntry> group;
  size_t bytes = 0;
  for (Proposer* proposer : queue_) {
    const Event& event = proposer->entry.event;
    bytes += event.ByteSizeLong();
    const bool fits =
        group.empty() || (StateMachine::CanShareCommit(group.front().event) &&
                          StateMachine::CanShareCommit(event) && bytes <= kMaxGroupBytes);
    if (!fits) break;
    group.push_back(std::move(proposer->entry));
  }
  return group;
}

// If memory runs out halfway, the state no longer matches the store. It is noexcept so that the
// daemon then ends, and reloads the store when it restarts.
absl::StatusOr<std::vector<ApplyResult>> LocalLog::ApplyGroup(
    const std::vector<LogEntry>& group) noexcept {
  return machine_->Apply(group, [&](const std::vector<Transaction>& transactions) {
    std::vector<StoreWrite> writes;
    for (const Transaction& transaction : transactions) {
      if (transaction.write) writes.push_back(*transaction.write);
    }
    if (writes.empty()) return absl::OkStatus();
    absl::Status stored = store_.Commit(writes, Durability::kSynced);

    // The next start releases all leases anyway, so a full disk need not keep a build from ending.
    const Event& event = group.front().event;
    if (stored.ok() || !(event.has_acquire_lease() || event.has_release_lease())) return stored;
    if (!writes.front().put_builds.empty()) {
      spdlog::error("cannot store the end of a build: {}", std::string(stored.message()));
    }
    return absl::OkStatus();
  });
}

}  // namespace plbf
