#ifndef PLBF_CORE_PARALLEL_LOW_PRIORITY_H_
#define PLBF_CORE_PARALLEL_LOW_PRIORITY_H_

#include <future>
#include <string>

#include <malloc.h>
#include <sched.h>

namespace plbf {

// Runs `work` on a thread that, with all that it starts, gives way at once to any other. It should
// take no lock that a query needs.
template <typename Work>
auto AtLowPriority(const Work& work) -> decltype(work()) {
  const auto run = [&] {
    const sched_param none = {};
    sched_setscheduler(0, SCHED_IDLE, &none);  // Where this is forbidden, the work is still done.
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
