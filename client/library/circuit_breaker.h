#ifndef PLBF_CLIENT_LIBRARY_CIRCUIT_BREAKER_H_
#define PLBF_CLIENT_LIBRARY_CIRCUIT_BREAKER_H_

#include <algorithm>
#include <atomic>
#include <chrono>

#include <absl/status/status.h>

namespace plbf::internal {

// True if the server did not answer or could not serve the call, so another server might succeed.
inline bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

// Tracks the outages of one server. An outage opens the breaker for a cooldown, which doubles with
// each consecutive outage. A server whose breaker is open is tried last.
//
// Thread-safe. A race costs at most one call to the wrong server.
class CircuitBreaker {
 public:
  bool open() const {
    return cooldown_.load() > Clock::duration() && Clock::now() < open_until_.load();
  }

  // The first call after a cooldown probes the server. The breaker reopens meanwhile, so that other
  // calls avoid the server until the probe has a result.
  void OnAttempt() {
    if (cooldown_.load() > Clock::duration()) open_until_ = Clock::now() + kMaxCooldown;
  }

  void OnResult(const absl::Status& result) {
    if (!IsOutage(result)) {
      cooldown_ = Clock::duration();
      return;
    }
    cooldown_ = std::clamp<Clock::duration>(2 * cooldown_.load(), kMinCooldown, kMaxCooldown);
    open_until_ = Clock::now() + cooldown_.load();
  }

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::seconds kMinCooldown{1};
  static constexpr std::chrono::seconds kMaxCooldown{16};

  std::atomic<Clock::duration> cooldown_;  // Zero while the server is healthy.
  std::atomic<Clock::time_point> open_until_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_CIRCUIT_BREAKER_H_
