#ifndef PLBF_CORE_PARALLEL_PIPELINE_H_
#define PLBF_CORE_PARALLEL_PIPELINE_H_

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <semaphore>
#include <thread>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <sched.h>

#include "core/status/status.h"

namespace plbf {

// Limits how many tasks run at once. Each task gets a new thread, which inherits the caller's
// priority, so a task should be at least a millisecond of work. With one core, tasks run on the
// caller's thread.
class Cores {
 public:
  // The number of cores that this process may use.
  static size_t Available() {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof(allowed), &allowed) == 0
               ? CPU_COUNT(&allowed)
               : std::max(std::thread::hardware_concurrency(), 1U);
  }

  explicit Cores(size_t count) : count_(count), idle_(static_cast<std::ptrdiff_t>(count)) {}

  size_t count() const { return count_; }

  // Waits until a core is idle. The result must not outlive this object.
  template <typename Task>
  auto Start(Task task) {
    if (count_ == 1) return std::async(std::launch::deferred, std::move(task));
    idle_.acquire();
    std::unique_ptr<Cores, void (*)(Cores*)> permit(this,
                                                    [](Cores* cores) { cores->idle_.release(); });
    return std::async(std::launch::async,
                      [task = std::move(task), permit = std::move(permit)]() mutable {
                        const auto released_at_the_end = std::move(permit);
                        return task();
                      });
  }

 private:
  size_t count_;
  std::counting_semaphore<> idle_;
};

// Runs tasks in parallel, and consumes their results on the calling thread in submission order, so
// the outcome does not depend on the number of cores. The destructor waits for running tasks.
//
//   Pipeline<Sum> pipeline(cores, [&](Sum part) { total += part; return absl::OkStatus(); });
//   for (const auto& part : parts) {
//     PLBF_RETURN_IF_ERROR(pipeline.Submit([&] { return Add(part); }));
//   }
//   return pipeline.Drain();
template <typename Result>
class Pipeline {
 public:
  Pipeline(Cores& cores, std::function<absl::Status(Result)> take)
      : cores_(cores), take_(std::move(take)) {}

  // Submit() and Drain() return the first failure of a task or of `take`.
  template <typename Task>
  absl::Status Submit(Task task) {
    started_.push_back(cores_.Start(
        [task = std::move(task)]() mutable -> absl::StatusOr<Result> { return task(); }));
    return TakeUntil(cores_.count() == 1 ? 0 : cores_.count());
  }
  absl::Status Drain() { return TakeUntil(0); }

 private:
  absl::Status TakeUntil(size_t left) {
    while (started_.size() > left) {
      absl::StatusOr<Result> result = started_.front().get();
      started_.pop_front();
      PLBF_RETURN_IF_ERROR(result.status());
      PLBF_RETURN_IF_ERROR(take_(*std::move(result)));
    }
    return absl::OkStatus();
  }

  Cores& cores_;
  std::function<absl::Status(Result)> take_;
  std::deque<std::future<absl::StatusOr<Result>>> started_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PARALLEL_PIPELINE_H_
