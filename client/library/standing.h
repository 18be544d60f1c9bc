#ifndef PLBF_CLIENT_LIBRARY_STANDING_H_
#define PLBF_CLIENT_LIBRARY_STANDING_H_

#include <algorithm>
#include <atomic>
#include <chrono>

#include <absl/status/status.h>

namespace plbf::internal {

// The server did not answer, or could not. Another might.
inline bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

// Whether a server has failed of late. The more often in a row, the longer it is shunned.
// Thread-safe; a race costs no more than one call to the wrong server.
class Standing {
 public:
  bool shunned() const { return pause_.load() > Clock::duration() && Clock::now() < until_.load(); }

  // After a pause, one call finds out whether it is back while the others stay away.
  void NoteTry() {
    if (pause_.load() > Clock::duration()) until_ = Clock::now() + kLongestPause;
  }

  void Note(const absl::Status& outcome) {
    if (!IsOutage(outcome)) {
      pause_ = Clock::duration();
      return;
    }
    pause_ = std::clamp<Clock::duration>(2 * pause_.load(), kFirstPause, kLongestPause);
    until_ = Clock::now() + pause_.load();
  }

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::seconds kFirstPause{1};
  static constexpr std::chrono::seconds kLongestPause{16};

  std::atomic<Clock::duration> pause_;
  std::atomic<Clock::time_point> until_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_STANDING_H_
