#include "server/rpc/stall_watch.h"

#include <condition_variable>

#include <grpcpp/server_context.h>
#include <spdlog/spdlog.h>

namespace plbf {

StallWatch::StallWatch(std::chrono::seconds limit)
    : limit_(limit), thread_([this](const std::stop_token& stop) { Work(stop); }) {}

StallWatch::Guard::Guard(StallWatch& watch, grpc::ServerContextBase& context) : watch_(watch) {
  const std::lock_guard lock(watch_.mutex_);
  waiter_ = watch_.waiters_.insert(watch_.waiters_.end(), {&context, Clock::now() + watch_.limit_});
}

StallWatch::Guard::~Guard() {
  const std::lock_guard lock(watch_.mutex_);
  watch_.waiters_.erase(waiter_);
}

void StallWatch::Work(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kInterval(250);
  std::condition_variable_any never;
  std::unique_lock lock(mutex_);
  while (!never.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); })) {
    for (const Waiter& waiter : waiters_) {
      if (waiter.deadline > Clock::now()) break;
      spdlog::info("ending a call from {}, which has stalled for {} s", waiter.context->peer(),
                   limit_.count());
      waiter.context->TryCancel();
    }
  }
}

}  // namespace plbf
