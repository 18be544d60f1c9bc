#ifndef PLBF_CORE_PARALLEL_LOW_PRIORITY_H_
#define PLBF_CORE_PARALLEL_LOW_PRIORITY_H_

#include <atomic>
#include <future>
#include <string>

#include <malloc.h>
#include <sched.h>

namespace plbf {

// For the whole process, as its cores are. Without it, such work has the priority of all else.
inline std::atomic<bool> background_gives_way = true;

// Runs `work` on a thread that, with all that it starts, gives way at once to any other. It should
// take no lock that a query needs.
template <typename Work>
auto AtLowPriority(const Work& work) -> decltype(work()) {
  const auto run = [&] {
    const sched_param none = {};
    // Where this is forbidden, the work is still done.
    if (background_gives_way) sched_setscheduler(0, SCHED_IDLE, &none);
    auto result = work();
    malloc_trim(0);  // Gives back the buffers that it had.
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
