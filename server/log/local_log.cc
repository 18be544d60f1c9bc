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
  MutexLock lock(mutex_);
  auto woken = queue_.emplace_back(Proposer{std::move(entry)}).wake.get_future();
  if (queue_.size() > 1) {
    lock.unlock();
    if (auto result = woken.get()) return *std::move(result);
    lock.lock();
  }
  const std::vector<LogEntry> group = TakeGroup();
  lock.unlock();  // During the sync, the next group forms in the queue.
  const absl::StatusOr<std::vector<ApplyResult>> results = ApplyGroup(group);
  const auto result_of = [&](size_t i) {
    return results.ok() ? absl::StatusOr<ApplyResult>((*results)[i]) : results.status();
  };

  // The proposers are woken outside the lock, and the next group's first.
  lock.lock();
  std::vector<Wake> members;
  for (; members.size() < group.size(); queue_.pop_front())
    members.push_back(std::move(queue_.front().wake));
  std::optional<Wake> next;
  if (!queue_.empty()) next = std::move(queue_.front().wake);
  lock.unlock();
  if (next) next->set_value(std::nullopt);
  for (size_t i = 1; i < members.size(); ++i) members[i].set_value(result_of(i));
  return result_of(0);
}

std::vector<LogEntry> LocalLog::TakeGroup() {
  // A larger group would gain little, and would make a small write wait for large ones.
  constexpr size_t kMaxGroupBytes = size_t{1} << 20;
  std::vector<LogEntry> group;
  size_t bytes = 0;
  for (Proposer& proposer : queue_) {
    const Event& event = proposer.entry.event;
    bytes += event.ByteSizeLong();
    const bool fits =
        group.empty() || (StateMachine::CanShareCommit(group.front().event) &&
                          StateMachine::CanShareCommit(event) && bytes <= kMaxGroupBytes);
    if (!fits) break;
    group.push_back(std::move(proposer.entry));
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
