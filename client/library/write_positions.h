#ifndef PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_
#define PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"

namespace plbf::internal {

// The position of a client's latest write to each filter. Queries send it as `min_position`, which
// gives read-your-writes consistency on any replica. Thread-safe.
class WritePositions {
 public:
  void Remember(std::string_view filter, Position position) {
    if (position.sequence == 0) return;  // A single daemon never lags behind its own writes.
    const MutexLock lock(mutex_);
    Position& latest = latest_[std::string(filter)];
    if (position.sequence > latest.sequence) latest = position;
  }

  // Returns the later of `requested` and the client's latest write to `filter`.
  Position MinPosition(std::string_view filter, Position requested) const {
    const MutexLock lock(mutex_);
    const auto latest = latest_.find(filter);
    if (latest == latest_.end() || latest->second.sequence <= requested.sequence) return requested;
    return latest->second;
  }

 private:
  mutable Mutex mutex_;
  std::map<std::string, Position, std::less<>> latest_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_
