#ifndef PLBF_SERVER_LOG_LEASE_MANAGER_H_
#define PLBF_SERVER_LOG_LEASE_MANAGER_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "server/log/log.h"
#include "server/state/lease_table.h"
#include "server/store/metadata.h"

namespace plbf {

// A lease that this daemon holds. It is released when the last copy of the handle is destroyed.
using LeaseHandle = std::shared_ptr<const Lease>;

// Acquires and releases leases through the log. Thread-safe.
//
// An upload, a build, an import, a compaction and a checkpoint each hold a lease while they run.
// The lease keeps the filter's later changes, and the blobs that the task writes, from being
// deleted. Once the lease is released, the state machine refuses the task's events.
class LeaseManager : public std::enable_shared_from_this<LeaseManager> {
 public:
  enum class Kind {
    kShared,
    kExclusive,  // Refused with kAborted while the filter has another exclusive lease.
  };

  LeaseManager(Log& log, const LeaseTable& table) : log_(log), table_(table) {}

  // The filter need not exist yet.
  absl::StatusOr<LeaseHandle> Acquire(const std::string& filter, Kind kind = Kind::kShared);

  // Releases any daemon's lease, unless it is already released. Its build ends with `reason`.
  absl::Status Release(uint64_t id, const absl::Status& reason);

  // Releases the leases of dead daemons, and those that this daemon failed to release earlier.
  absl::Status ReleaseAbandoned();

  const LeaseTable& table() const { return table_; }

 private:
  // Returns the reason to release the lease, if it is abandoned.
  absl::Status CheckInUse(const Lease& lease) const;
  void Forget(uint64_t event_id);

  Log& log_;
  const LeaseTable& table_;

  mutable Mutex mutex_;
  // The ids of the leases that have a handle, by the event that acquired each. An id is 0 until the
  // event has been applied.
  std::map<uint64_t, uint64_t> in_use_ PLBF_GUARDED_BY(mutex_);
  // The first reason that was given for releasing each lease, in case the release must be retried.
  std::map<uint64_t, absl::Status> reasons_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LEASE_MANAGER_H_
