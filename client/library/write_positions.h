#ifndef PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_
#define PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "plbf/v1/query_service.pb.h"
#include "proto/translate.h"

namespace plbf::internal {

// The position of a client's latest write to each filter. Queries send it as `min_position`, which
// gives read-your-writes consistency on any replica. Thread-safe.
class WritePositions {
 public:
  // `before` is what Latest() returned before the write was sent. The write replaces that even
  // with a lower sequence, which it has only if `before` has been lost.
  void Remember(std::string_view filter, Position position, Position before) {
    const MutexLock lock(mutex_);
    Position& latest = latest_[std::string(filter)];
    if (position.sequence > latest.sequence || latest == before) latest = position;
  }

  // A build's position comes from a later call than its upload.
  void RememberUpload(std::string_view filter, std::string build_id, Position before) {
    const MutexLock lock(mutex_);
    uploads_[std::string(filter)] = {std::move(build_id), before};
  }

  void RememberBuild(const std::string& filter, std::string_view build_id, Position position) {
    MutexLock lock(mutex_);
    const Upload upload = uploads_[filter];
    lock.unlock();
    Remember(filter, position, upload.build_id == build_id ? upload.before : Position());
  }

  Position Latest(std::string_view filter) const {
    const MutexLock lock(mutex_);
    const auto latest = latest_.find(filter);
    return latest == latest_.end() ? Position() : latest->second;
  }

  // Makes the query require both `requested` and the client's latest write to its filter.
  void Require(Position requested, v1::QueryRequest& request) const {
    Position earlier = Latest(request.filter());
    Position later = requested;
    if (earlier.sequence > later.sequence) std::swap(earlier, later);
    if (later != Position()) *request.mutable_min_position() = ToProto(later);
    if (earlier.origin != 0 && earlier != later) {
      *request.mutable_earlier_position() = ToProto(earlier);
    }
  }

 private:
  struct Upload {
    std::string build_id;
    Position before;
  };

  mutable Mutex mutex_;
  std::map<std::string, Position, std::less<>> latest_ PLBF_GUARDED_BY(mutex_);
  std::map<std::string, Upload> uploads_ PLBF_GUARDED_BY(mutex_);  // Each filter's latest.
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WRITE_POSITIONS_H_
