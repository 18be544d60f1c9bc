#ifndef PLBF_CLIENT_LIBRARY_CALL_CLOCK_H_
#define PLBF_CLIENT_LIBRARY_CALL_CLOCK_H_

#include <algorithm>
#include <chrono>
#include <optional>

namespace plbf::internal {

// Converts the `call_seconds` of one WatchFilter call to this process's clock.
//
// The result must not be too late, or the copy would look fresher than it is. So the server's times
// are counted from just before the call was sent. Arrival times cannot serve, because a message may
// have waited in a buffer for any length of time.
//
// If the server's clock runs slow, the results fall further and further behind. That looks exactly
// like a backlog or a lagging replica, so it is never corrected by a guess. Instead the watcher
// starts a new call when NeedsNewCall() says so. If the server's clock runs fast, a result can be
// late by what that clock has gained during the call, but is never later than its arrival.
class CallClock {
 public:
  using Clock = std::chrono::steady_clock;

  // `sent` must be read before the call is started.
  explicit CallClock(Clock::time_point sent) : origin_(sent) {}

  // `arrival` is when the message with `call_seconds` was read.
  Clock::time_point ToLocalTime(double call_seconds, Clock::time_point arrival) {
    latest_ = std::chrono::floor<Clock::duration>(std::chrono::duration<double>(call_seconds));
    origin_ = std::min(origin_, arrival - latest_);
    const Clock::time_point local_time = origin_ + latest_;
    if (!lagging_since_ || arrival - local_time <= kMaxLag) lagging_since_ = latest_;
    return local_time;
  }

  // True if every result has lagged for so long that clock drift may be the cause.
  bool NeedsNewCall() const {
    return lagging_since_ && latest_ - *lagging_since_ > kMaxLaggingTime;
  }

 private:
  // With the server's heartbeat of 500 ms, this keeps the reported staleness under a second.
  static constexpr std::chrono::milliseconds kMaxLag{400};
  static constexpr std::chrono::minutes kMaxLaggingTime{5};

  Clock::time_point origin_;
  // Both are on the server's clock, and count from the start of the call.
  Clock::duration latest_{};
  std::optional<Clock::duration> lagging_since_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_CALL_CLOCK_H_
