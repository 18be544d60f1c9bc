#ifndef PLBF_PROTO_PROCESS_TUNING_H_
#define PLBF_PROTO_PROCESS_TUNING_H_

#include <absl/synchronization/mutex.h>
#include <malloc.h>

namespace plbf {

// For programs that use gRPC heavily. These settings affect the whole process, so the library
// leaves them to the program.
inline void TuneProcess() {
  // Debian's Abseil looks for deadlocks at every lock that gRPC takes, even in a release build.
  // That is slow, and on Debian 13 it makes gRPC 1.51 fail an occasional connection.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Buffers of a megabyte come and go all the time. By default each goes back to the kernel, and
  // faulting it in again takes longer than the work that is done in it.
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
}

}  // namespace plbf

#endif  // PLBF_PROTO_PROCESS_TUNING_H_
