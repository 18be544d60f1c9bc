#ifndef PLBF_SERVER_RPC_STALL_WATCH_H_
#define PLBF_SERVER_RPC_STALL_WATCH_H_

#include <chrono>
#include <functional>
#include <list>
#include <mutex>
#include <stop_token>
#include <thread>

namespace grpc {
class ServerContext;
}  // namespace grpc

namespace plbf {

// Cancels calls that have waited too long for their peer. The synchronous API has no timeout for
// one read or write. Thread-safe.
class StallWatch {
 public:
  explicit StallWatch(std::chrono::seconds limit);

  // Returns what `wait` returns, which is false if the call is cancelled under it.
  bool Guard(grpc::ServerContext& context, const std::function<bool()>& wait);

 private:
  using Clock = std::chrono::steady_clock;

  struct Waiter {
    grpc::ServerContext* context;
    Clock::time_point deadline;
  };

  void Work(const std::stop_token& stop);

  const std::chrono::seconds limit_;
  std::mutex mutex_;
  std::list<Waiter> waiters_;  // Earliest deadline first.
  std::jthread thread_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_STALL_WATCH_H_
