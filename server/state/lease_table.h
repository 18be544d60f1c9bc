#ifndef PLBF_SERVER_STATE_LEASE_TABLE_H_
#define PLBF_SERVER_STATE_LEASE_TABLE_H_

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/parallel/mutex.h"
#include "server/store/metadata.h"

namespace plbf {

// The leases that any replica holds. There are few: one for each running task. Thread-safe.
class LeaseTable {
 public:
  std::optional<Lease> Find(uint64_t id) const {
    const MutexLock lock(mutex_);
    const auto found = std::ranges::find(leases_, id, &Lease::id);
    return found == leases_.end() ? std::nullopt : std::optional(*found);
  }

  // Returns kAborted if the lease has been released. The id 0 stands for work that needs no lease.
  absl::Status CheckHeld(uint64_t id) const {
    if (id == 0 || Find(id)) return absl::OkStatus();
    return absl::AbortedError(
        "interrupted: it was cancelled, or this replica was silent for too long; try again");
  }

  std::vector<Lease> List() const {
    const MutexLock lock(mutex_);
    return leases_;
  }

  void Add(Lease lease) {
    const MutexLock lock(mutex_);
    assert(std::ranges::count(leases_, lease.id(), &Lease::id) == 0);
    leases_.push_back(std::move(lease));
  }

  void Erase(uint64_t id) {
    const MutexLock lock(mutex_);
    std::erase_if(leases_, [&](const Lease& lease) { return lease.id() == id; });
  }

  void ReplaceAll(std::vector<Lease> leases) {
    const MutexLock lock(mutex_);
    leases_ = std::move(leases);
  }

 private:
  mutable Mutex mutex_;
  std::vector<Lease> leases_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_LEASE_TABLE_H_
