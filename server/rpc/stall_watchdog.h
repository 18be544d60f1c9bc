#ifndef PLBF_SERVER_RPC_STALL_WATCHDOG_H_
#define PLBF_SERVER_RPC_STALL_WATCHDOG_H_

#include <chrono>
#include <list>
#include <stop_token>

#include "core/parallel/mutex.h"
#include "core/parallel/periodic_task.h"

namespace grpc {
class ServerContextBase;
}  // namespace grpc

namespace plbf {

// Cancels calls that have waited too long for their peer. The synchronous API has no timeout for
// one read or write. Thread-safe.
class StallWatchdog {
 public:
  using Clock = std::chrono::steady_clock;

  struct Waiter {
    grpc::ServerContextBase* context;
    Clock::time_point deadline;
  };

  // The call is watched while this lives, and its context must live longer.
  class Guard {
   public:
    Guard(StallWatchdog& watch, grpc::ServerContextBase& context);
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard();

   private:
    StallWatchdog& watch_;
    std::list<Waiter>::iterator waiter_;
  };

  explicit StallWatchdog(std::chrono::seconds limit) : limit_(limit) {}

 private:
  void CancelStalled();

  const std::chrono::seconds limit_;
  Mutex mutex_;
  std::list<Waiter> waiters_ PLBF_GUARDED_BY(mutex_);  // Earliest deadline first.
  PeriodicTask task_{std::chrono::milliseconds(250),
                     [this](const std::stop_token&) { CancelStalled(); }};
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_STALL_WATCHDOG_H_
