#ifndef PLBF_PROTO_PROCESS_TUNING_H_
#define PLBF_PROTO_PROCESS_TUNING_H_

#include <absl/synchronization/mutex.h>
#include <malloc.h>

namespace plbf {

// For programs that move much through gRPC. These switches are for the whole process, so they are a
// program's to throw, and not the library's.
inline void TuneProcess() {
  // Debian's Abseil looks for deadlocks at every lock that gRPC takes, even in a release build.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Buffers of a megabyte come and go all the time. By default each goes back to the kernel, and
  // faulting it in again takes longer than the work that is done in it.
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
}

}  // namespace plbf

#endif  // PLBF_PROTO_PROCESS_TUNING_H_
