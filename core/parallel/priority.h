#ifndef PLBF_CORE_PARALLEL_PRIORITY_H_
#define PLBF_CORE_PARALLEL_PRIORITY_H_

#include <sys/resource.h>

#include <atomic>
#include <future>
#include <new>
#include <string>
#include <system_error>

#include <absl/status/status.h>
#include <malloc.h>
#include <sched.h>

namespace plbf {

enum class Priority {
  kIdle,  // Runs only on a core that no other thread wants, and so can starve.
  kLow,   // Gets about a tenth of the time of a busy thread at normal priority.
  kNormal,
};

// The priority of builds, plans and analyses. It is process-wide, because the whole process shares
// the cores.
inline std::atomic<Priority> build_priority = Priority::kLow;

// If the system forbids the change, the thread stays at normal priority.
inline void LowerThreadPriority(Priority priority) {
  if (priority == Priority::kNormal) return;
  const sched_param none = {};
  sched_setscheduler(0, priority == Priority::kIdle ? SCHED_IDLE : SCHED_BATCH, &none);
  // On Linux, a nice value belongs to one thread.
  constexpr int kNiceIncrement = 10;
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + kNiceIncrement);
}

inline void ReturnFreedMemory() {
  // If a sanitizer has replaced malloc(), the first trim initializes glibc's allocator, and that is
  // not thread-safe. Only one thread runs a static's initializer.
  [[maybe_unused]] static const int first_trim = malloc_trim(0);
  malloc_trim(0);
}

// Runs `work` on a new thread at this priority, and waits for it. Threads that `work` starts
// inherit the priority. Below normal priority, `work` should take no lock that a query needs.
template <typename Work>
auto AtPriority(Priority priority, const Work& work) -> decltype(work()) {
  const auto run = [&] {
    LowerThreadPriority(priority);
    auto result = work();
    ReturnFreedMemory();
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

#endif  // PLBF_CORE_PARALLEL_PRIORITY_H_
