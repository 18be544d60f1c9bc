#ifndef PLBF_CORE_PARALLEL_LOW_PRIORITY_H_
#define PLBF_CORE_PARALLEL_LOW_PRIORITY_H_

#include <atomic>
#include <future>
#include <string>

#include <malloc.h>
#include <sched.h>

namespace plbf {

// If false, AtLowPriority() runs its work at normal priority. It is process-wide, because the whole
// process shares the cores.
inline std::atomic<bool> use_idle_priority = true;

// Runs `work` on a new thread at idle priority, and waits for it. Threads that `work` starts
// inherit that priority. Any other thread preempts them, so `work` should take no lock that a query
// needs.
template <typename Work>
auto AtLowPriority(const Work& work) -> decltype(work()) {
  const auto run = [&] {
    const sched_param none = {};
    // If the system forbids this, the work runs at normal priority.
    if (use_idle_priority) sched_setscheduler(0, SCHED_IDLE, &none);
    auto result = work();
    malloc_trim(0);  // Returns the work's freed buffers to the system.
    return result;
  };
  try {
    return std::async(std::launch::async, run).get();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the daemon has too little memory for this filter");
  } catch (const std::system_error& error) {
    return absl::ResourceExhaustedError(std::string("cannot start a thread: ") + error.what());
  }
}

}  // namespace plbf

#endif  // PLBF_CORE_PARALLEL_LOW_PRIORITY_H_
