#include "server/log/local_log.h"

#include <chrono>
#include <functional>
#include <stop_token>
#include <string>
#include <utility>

#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// The history stays, so the cluster's positions keep their meaning.
absl::Status LeaveCluster(Store& store, const AppliedState& applied) {
  PLBF_ASSIGN_OR_RETURN(const uint64_t missing, store.View().CountMissingBytes());
  if (missing > 0) {
    spdlog::warn(
        "{} bytes were never copied from NATS; calls that need them will fail with DATA_LOSS",
        missing);
  }
  const AppliedState alone =
      StandaloneAppliedState(applied.sequence(), applied.origin(), applied.origins_from());
  return store.Commit({{.applied = alone}}, Durability::kSynced);
}

// A build ends when its lease is released, and a full disk may have kept that lease from being
// stored. This gives every unfinished build a lease whose holder is dead.
absl::Status RestoreBuildLeases(Store& store) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredBuild> builds, store.View().ReadBuilds());
  StoreWrite write;
  for (const StoredBuild& build : builds) {
    if (build.info.done()) continue;
    Lease& lease = write.put_leases.emplace_back();
    lease.set_id(build.lease);
    lease.set_filter(build.info.filter);
  }
  return store.Commit({write}, Durability::kUnsynced);
}

// The next start releases all leases anyway. So a lease needs no sync, and a full disk need not
// keep a build from ending.
absl::Status PersistLease(Store& store, const std::vector<Transaction>& transactions) {
  const std::optional<StoreWrite>& write = transactions.front().write;
  if (!write) return absl::OkStatus();
  const bool ends_build = !write->put_builds.empty();
  const absl::Status stored =
      store.Commit({*write}, ends_build ? Durability::kSynced : Durability::kUnsynced);
  if (ends_build && !stored.ok())
    spdlog::error("cannot store the end of a build: {}", std::string(stored.message()));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<LocalLog>> LocalLog::Open(Store& store, bool leave_cluster) {
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, store.View().ReadAppliedState());
  if (applied.cluster() != 0 && !leave_cluster) {
    return absl::FailedPreconditionError(
        "it belongs to a replica; pass --nats, or pass --leave-cluster to make it standalone "
        "permanently");
  }
  if (applied.cluster() != 0) PLBF_RETURN_IF_ERROR(LeaveCluster(store, applied));
  PLBF_RETURN_IF_ERROR(RestoreBuildLeases(store));
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<LocalHistory> history, LocalHistory::Open(store));
  return std::unique_ptr<LocalLog>(new LocalLog(store, std::move(history)));
}

std::vector<MaintenanceTask> LocalLog::MaintenanceTasks(LeaseManager& /*leases*/) {
  return {{"free disk space", Store::kGarbageInterval, [this](const std::stop_token&) {
             return store_.CollectGarbage(std::chrono::system_clock::now());
           }}};
}

size_t LocalLog::queue_length() const {
  const MutexLock lock(mutex_);
  return queue_.size();
}

// If memory runs out halfway, the state may no longer match the store, and the queue would stall.
// With noexcept the daemon ends instead, and reloads the store when it restarts.
absl::StatusOr<ApplyResult> LocalLog::Append(LogEntry entry) noexcept {
  entry.time = TimeOfMicros(entry.event.time_micros());
  MutexLock lock(mutex_);
  auto woken = queue_.emplace_back(Proposer{std::move(entry)}).wake.get_future();
  if (queue_.size() > 1) {
    lock.unlock();
    if (auto result = woken.get()) return *std::move(result);
    lock.lock();
  }
  std::vector<LogEntry> group = TakeGroup();
  lock.unlock();  // During the sync, the next group forms in the queue.
  const absl::StatusOr<std::vector<ApplyResult>> results = Apply(group);
  const auto result_of = [&](size_t i) {
    return results.ok() ? absl::StatusOr<ApplyResult>((*results)[i]) : results.status();
  };

  // Proposers are woken outside the lock. The next group starts before this one's members return.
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

absl::StatusOr<std::vector<ApplyResult>> LocalLog::Apply(std::span<LogEntry> group) {
  // A lease changes no answer, and may not be stored, so it gets no sequence.
  if (group.front().event.has_acquire_lease() || group.front().event.has_release_lease())
    return machine_->Apply(group, std::bind_front(PersistLease, std::ref(store_)));

  std::vector<StoreWrite> writes = {history_->BeginCommit(group)};
  bool accepted = false;
  absl::StatusOr<std::vector<ApplyResult>> results =
      machine_->Apply(group, [&](const std::vector<Transaction>& transactions) {
        for (const Transaction& transaction : transactions) {
          // A retry writes nothing of its own, but its position must last too.
          accepted |= transaction.result.refusal.ok();
          if (transaction.write) writes.push_back(*transaction.write);
        }
        return accepted ? store_.Commit(writes, Durability::kSynced) : absl::OkStatus();
      });
  history_->EndCommit(/*stored=*/accepted && results.ok());
  return results;
}

}  // namespace plbf
