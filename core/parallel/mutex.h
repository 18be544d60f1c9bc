// A mutex that Clang's thread-safety analysis understands. libstdc++'s std::mutex has no
// annotations, and Debian's absl::Mutex gives false reports under ThreadSanitizer.
//
//   Mutex mutex_;
//   int count_ PLBF_GUARDED_BY(mutex_) = 0;
//
//   MutexLock lock(mutex_);
//   changed_.wait(lock, [&]() PLBF_REQUIRES(mutex_) { return count_ > 0; });
//
// docs/internals.md gives the order in which the mutexes may be taken.

#ifndef PLBF_CORE_PARALLEL_MUTEX_H_
#define PLBF_CORE_PARALLEL_MUTEX_H_

#include <condition_variable>
#include <mutex>

#include <absl/base/thread_annotations.h>

#define PLBF_GUARDED_BY(mutex) ABSL_GUARDED_BY(mutex)
#define PLBF_REQUIRES(mutex) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex)

namespace plbf {

class ABSL_LOCKABLE Mutex {
 private:
  friend class MutexLock;

  std::mutex mutex_;
};

// Holds a mutex from its construction to its destruction, except between unlock() and lock().
class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : lock_(mutex.mutex_) {}
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;
  ~MutexLock() ABSL_UNLOCK_FUNCTION() = default;

  void lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() { lock_.lock(); }
  void unlock() ABSL_UNLOCK_FUNCTION() { lock_.unlock(); }

 private:
  std::unique_lock<std::mutex> lock_;
};

// Waits on a MutexLock, optionally until a stop token is triggered.
using ConditionVariable = std::condition_variable_any;

}  // namespace plbf

#endif  // PLBF_CORE_PARALLEL_MUTEX_H_
