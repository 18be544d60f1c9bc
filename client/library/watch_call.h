#ifndef PLBF_CLIENT_LIBRARY_WATCH_CALL_H_
#define PLBF_CLIENT_LIBRARY_WATCH_CALL_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include <absl/status/status.h>

#include "client/library/call_clock.h"
#include "client/library/watched_copy.h"
#include "core/bytes/byte_reader.h"
#include "plbf/filter_info.h"

namespace plbf::internal {

// Applies the messages of one WatchFilter call to a WatchedCopy. The parameters are the fields of
// plbf.v1.WatchFilterResponse. After a failure, the call must be ended. Not thread-safe.
class WatchCall {
 public:
  // The fields that every message has.
  struct Event {
    uint64_t sequence = 0;
    uint64_t id = 0;
  };

  struct CaughtUp {
    double call_seconds = 0;
    uint64_t origin = 0;
    std::map<uint64_t, uint64_t> origins;
    uint64_t origins_from = 0;
    uint64_t allowlist_revision = 0;
  };

  // Create it just before the request is sent. `copy` must outlive it.
  explicit WatchCall(WatchedCopy& copy);

  // What the request must say that the caller holds.
  const WatchedCopy::State& held() const { return state_; }

  // `chunks` yields the chunks that follow the message, and an empty one if the stream ends.
  absl::Status OnSnapshot(uint64_t id, uint64_t version, Position position, uint64_t size_bytes,
                          ByteSource chunks);
  absl::Status OnChanges(Event event, bool removed, std::string_view hashes, uint64_t offset);
  absl::Status OnAllowlistChanges(Event event, bool removed, std::string_view hashes);
  absl::Status OnCaughtUp(Event event, const CaughtUp& caught_up);

  // The failure for any other message, and for a stream that ends without an error.
  static absl::Status UnexpectedEvent();

  // True if the caller should end this call and make another. See CallClock.
  bool needs_new_call() const { return clock_.NeedsNewCall(); }
  // True if the replica has had no updates for so long that another replica should be tried.
  bool replica_lags() const { return replica_lags_; }

 private:
  using Clock = WatchedCopy::Clock;

  void Publish(Event event, std::optional<Clock::time_point> caught_up_at);

  WatchedCopy& copy_;
  WatchedCopy::State state_;
  CallClock clock_;
  // A new snapshot lacks changes that the old copy has, so it is published only once it has caught
  // up.
  bool catching_up_ = false;
  // Unset until the call first catches up, since downloading a snapshot is not the replica's lag.
  std::optional<Clock::time_point> lag_counts_from_;
  bool replica_lags_ = false;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WATCH_CALL_H_
