#ifndef PLBF_SERVER_RPC_STALL_WATCH_H_
#define PLBF_SERVER_RPC_STALL_WATCH_H_

#include <chrono>
#include <list>
#include <mutex>
#include <stop_token>
#include <thread>

namespace grpc {
class ServerContextBase;
}  // namespace grpc

namespace plbf {

// Cancels calls that have waited too long for their peer. The synchronous API has no timeout for
// one read or write. Thread-safe.
class StallWatch {
 public:
  using Clock = std::chrono::steady_clock;

  struct Waiter {
    grpc::ServerContextBase* context;
    Clock::time_point deadline;
  };

  // The call is watched while this lives, and its context must live longer.
  class Guard {
   public:
    Guard(StallWatch& watch, grpc::ServerContextBase& context);
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard();

   private:
    StallWatch& watch_;
    std::list<Waiter>::iterator waiter_;
  };

  explicit StallWatch(std::chrono::seconds limit);

 private:
  void Work(const std::stop_token& stop);

  const std::chrono::seconds limit_;
  std::mutex mutex_;
  std::list<Waiter> waiters_;  // Earliest deadline first.
  std::jthread thread_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_STALL_WATCH_H_
