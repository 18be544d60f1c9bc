#include "server/log/lease_manager.h"

#include <optional>
#include <utility>
#include <vector>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/state/build_table.h"
#include "server/state_machine/transaction.h"

namespace plbf {
namespace {

// If a build is unfinished when its last handle is destroyed, NATS did not answer its event.
absl::Status NoReplyError() {
  return absl::UnavailableError("NATS did not answer; upload the keys again");
}

}  // namespace

absl::StatusOr<LeaseHandle> LeaseManager::Acquire(const std::string& filter, Kind kind) {
  const uint64_t event_id = NewId();
  Event event;
  event.set_id(event_id);
  event.set_filter(filter);
  event.mutable_acquire_lease()->set_exclusive(kind == Kind::kExclusive);
  MutexLock lock(mutex_);
  in_use_[event_id] = 0;
  lock.unlock();
  const absl::StatusOr<ApplyResult> acquired = log_.ProposeOrFail(std::move(event));
  if (!acquired.ok()) {
    Forget(event_id);
    return acquired.status();
  }
  lock.lock();
  in_use_[event_id] = acquired->lease.id();
  lock.unlock();
  return LeaseHandle(new Lease(acquired->lease), [weak = weak_from_this()](const Lease* lease) {
    if (const auto manager = weak.lock()) {
      manager->Release(lease->id(), NoReplyError()).IgnoreError();  // ReleaseAbandoned() retries.
      manager->Forget(lease->event());
    }
    delete lease;
  });
}

absl::Status LeaseManager::Release(uint64_t id, const absl::Status& reason) {
  const std::optional<Lease> lease = table_.Find(id);
  if (!lease) return absl::OkStatus();
  Event event;
  event.set_filter(lease->filter());
  event.set_lease(id);
  v1::Build::Error& error = *event.mutable_release_lease()->mutable_error();
  MutexLock lock(mutex_);
  std::erase_if(reasons_, [&](const auto& entry) { return !table_.Find(entry.first); });
  const absl::Status& first = reasons_.try_emplace(id, reason).first->second;
  error.set_code(first.raw_code());
  error.set_message(std::string(first.message()));
  lock.unlock();
  return log_.Propose(std::move(event)).status();
}

absl::Status LeaseManager::ReleaseAbandoned() {
  // All are judged first, since each release may wait for the log.
  std::vector<std::pair<uint64_t, absl::Status>> abandoned;
  for (const Lease& lease : table_.List()) {
    if (absl::Status reason = CheckInUse(lease); !reason.ok())
      abandoned.emplace_back(lease.id(), reason);
  }
  for (const auto& [id, reason] : abandoned) PLBF_RETURN_IF_ERROR(Release(id, reason));
  return absl::OkStatus();
}

absl::Status LeaseManager::CheckInUse(const Lease& lease) const {
  if (lease.incarnation() != log_.incarnation()) {
    return log_.IsAlive(lease.incarnation()) ? absl::OkStatus() : InterruptedError();
  }
  const MutexLock lock(mutex_);
  const auto found = in_use_.find(lease.event());
  // If the log stored the event twice, the second copy acquired a lease with another id.
  const bool in_use = found != in_use_.end() && (found->second == 0 || found->second == lease.id());
  return in_use ? absl::OkStatus() : NoReplyError();
}

void LeaseManager::Forget(uint64_t event_id) {
  const MutexLock lock(mutex_);
  in_use_.erase(event_id);
}

}  // namespace plbf
