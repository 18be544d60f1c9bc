#ifndef PLBF_CORE_PARALLEL_PERIODIC_TASK_H_
#define PLBF_CORE_PARALLEL_PERIODIC_TASK_H_

#include <chrono>
#include <functional>
#include <stop_token>
#include <thread>
#include <utility>

#include <absl/status/status.h>

#include "core/parallel/mutex.h"
#include "core/status/status.h"

namespace plbf {

// Sleeps for `time`. Returns kCancelled as soon as a stop is requested.
inline absl::Status Pause(std::chrono::milliseconds time, const std::stop_token& stop) {
  Mutex mutex;  // Guards nothing: a condition variable needs one.
  MutexLock lock(mutex);
  ConditionVariable().wait_for(lock, stop, time, [] { return false; });
  return CheckNotStopped(stop);
}

// Runs `work` on a thread of its own, with a pause before each run, until it is destroyed.
class PeriodicTask {
 public:
  PeriodicTask(std::chrono::milliseconds pause, std::function<void(const std::stop_token&)> work)
      : thread_([pause, work = std::move(work)](const std::stop_token& stop) {
          while (Pause(pause, stop).ok()) work(stop);
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PARALLEL_PERIODIC_TASK_H_
