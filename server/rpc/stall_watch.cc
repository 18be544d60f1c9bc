#include "server/rpc/stall_watch.h"

#include <condition_variable>

#include <grpcpp/server_context.h>
#include <spdlog/spdlog.h>

namespace plbf {

StallWatch::StallWatch(std::chrono::seconds limit)
    : limit_(limit), thread_([this](const std::stop_token& stop) { Work(stop); }) {}

bool StallWatch::Guard(grpc::ServerContext& context, const std::function<bool()>& wait) {
  std::unique_lock lock(mutex_);
  const auto waiter = waiters_.insert(waiters_.end(), {&context, Clock::now() + limit_});
  lock.unlock();
  const bool result = wait();
  lock.lock();
  waiters_.erase(waiter);
  return result;
}

void StallWatch::Work(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kInterval(250);
  std::condition_variable_any never;
  std::unique_lock lock(mutex_);
  while (!never.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); })) {
    for (const Waiter& waiter : waiters_) {
      if (waiter.deadline > Clock::now()) break;
      spdlog::info("ending a stream from {}, which has stalled for {} s", waiter.context->peer(),
                   limit_.count());
      waiter.context->TryCancel();
    }
  }
}

}  // namespace plbf
