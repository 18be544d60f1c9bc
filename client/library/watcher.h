#ifndef PLBF_CLIENT_LIBRARY_WATCHER_H_
#define PLBF_CLIENT_LIBRARY_WATCHER_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/call_clock.h"
#include "client/library/connection.h"
#include "client/library/servers.h"
#include "core/changes/live_filter.h"
#include "core/changes/version_vector.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"
#include "plbf/watched_filter.h"

namespace plbf::internal {

// Implements WatchedFilter, and owns its background thread. See watched_filter.h for the contracts.
class Watcher {
 public:
  Watcher(std::shared_ptr<const Servers> servers, std::string filter, WatchOptions options);

  // Returns once there is a copy, or the first attempt has failed.
  absl::Status AwaitFirstCopy() const;

  absl::StatusOr<Answers> Query(KeyBatch batch, Position min_position) const;
  absl::Status WaitFor(Position position, std::chrono::milliseconds timeout) const;
  std::chrono::milliseconds staleness() const;
  absl::Status status() const;

 private:
  using Clock = std::chrono::steady_clock;
  using Stream = grpc::ClientReader<v1::WatchFilterResponse>;

  struct Copy {
    // Whether the copy's history has another event at that position's sequence.
    bool HasPassedWithout(Position other) const {
      return other.sequence <= position.sequence && origins->Lacks(other.origin, other.sequence);
    }

    // Takes a message with changes of the keys or of the allowlist.
    absl::Status Apply(const v1::WatchFilterResponse& event);

    std::shared_ptr<LiveFilter> filter;
    uint64_t snapshot_id = 0;
    uint64_t version = 0;
    Position position;
    std::shared_ptr<const VersionVector> origins = std::make_shared<VersionVector>();
    Allowlist allowlist;
  };

  void RetryLoop(const std::stop_token& stop);
  // Watches the filter on one server until that fails, and returns the failure.
  absl::Status WatchOneServer(const std::stop_token& stop);
  // Makes one WatchFilter call. Returns OK only if it ended the call itself, to restart the clock.
  absl::Status RunCall(const Connection& connection, const std::stop_token& stop);
  // Applies events to `copy` until the stream ends or `clock` needs a new call.
  absl::Status ApplyEvents(Stream& stream, Copy copy, CallClock& clock);
  static absl::StatusOr<Copy> ReceiveSnapshot(const v1::WatchFilterResponse::Snapshot& snapshot,
                                              Stream& stream);
  Copy serving() const;
  void Publish(Copy copy, std::optional<Clock::time_point> caught_up_at);

  const std::shared_ptr<const Servers> servers_;
  const std::string filter_;
  const WatchOptions options_;
  // The latest event whose changes the serving copy may have. A new replica must have applied it,
  // or keys would vanish from the copy. Used only by `thread_`.
  uint64_t last_sequence_ = 0;
  uint64_t last_event_id_ = 0;

  mutable Mutex mutex_;
  mutable ConditionVariable changed_;
  Copy serving_ PLBF_GUARDED_BY(mutex_);
  Clock::time_point caught_up_at_ PLBF_GUARDED_BY(mutex_);
  absl::Status status_ PLBF_GUARDED_BY(mutex_);

  std::jthread thread_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WATCHER_H_
