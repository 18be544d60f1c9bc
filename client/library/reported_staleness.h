#ifndef PLBF_CLIENT_LIBRARY_REPORTED_STALENESS_H_
#define PLBF_CLIENT_LIBRARY_REPORTED_STALENESS_H_

#include <atomic>
#include <chrono>

#include <absl/status/status.h>

namespace plbf::internal {

// A client leaves a replica that is this much staler than another.
inline constexpr std::chrono::duration<double> kMaxReplicaLag(2);

// Makes a caller move to another replica.
inline absl::Status StaleReplicaError() {
  return absl::UnavailableError("the replica is behind the cluster");
}

// How stale a server has said that its answers are. A report is soon forgotten, so that a replica
// which has caught up is used again. Thread-safe.
class ReportedStaleness {
 public:
  // Returns zero unless the last report was recent, and above kMaxReplicaLag.
  std::chrono::duration<double> Get() const {
    const double seconds = seconds_;
    const bool holds = seconds > kMaxReplicaLag.count() && Clock::now() < forget_at_.load();
    return std::chrono::duration<double>(holds ? seconds : 0);
  }

  void Report(double seconds) {
    if (seconds > kMaxReplicaLag.count()) forget_at_ = Clock::now() + kLifetime;
    seconds_ = seconds;
  }

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::seconds kLifetime{1};

  std::atomic<double> seconds_ = 0;
  std::atomic<Clock::time_point> forget_at_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_REPORTED_STALENESS_H_
