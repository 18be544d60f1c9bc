#ifndef PLBF_SERVER_LOG_CHORE_H_
#define PLBF_SERVER_LOG_CHORE_H_

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>

#include <absl/status/status.h>

#include "core/status/status.h"

namespace plbf {

// Fails with kCancelled if it is cut short.
inline absl::Status Pause(std::chrono::milliseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return CheckNotStopped(stop);
}

// Runs `work` on a thread of its own, after each pause, until this is destroyed.
class Chore {
 public:
  Chore(std::chrono::milliseconds pause, std::function<void(const std::stop_token&)> work)
      : thread_([pause, work = std::move(work)](const std::stop_token& stop) {
          while (Pause(pause, stop).ok()) work(stop);
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_CHORE_H_
