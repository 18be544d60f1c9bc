#include "server/rpc/stall_watchdog.h"

#include <grpcpp/server_context.h>
#include <spdlog/spdlog.h>

namespace plbf {

StallWatchdog::Guard::Guard(StallWatchdog& watch, grpc::ServerContextBase& context)
    : watch_(watch) {
  const MutexLock lock(watch_.mutex_);
  waiter_ = watch_.waiters_.insert(watch_.waiters_.end(), {&context, Clock::now() + watch_.limit_});
}

StallWatchdog::Guard::~Guard() {
  const MutexLock lock(watch_.mutex_);
  watch_.waiters_.erase(waiter_);
}

void StallWatchdog::CancelStalled() {
  const MutexLock lock(mutex_);
  for (const Waiter& waiter : waiters_) {
    if (waiter.deadline > Clock::now()) break;
    spdlog::info("ending a call from {}, which has stalled for {} s", waiter.context->peer(),
                 limit_.count());
    waiter.context->TryCancel();
  }
}

}  // namespace plbf
