#ifndef PLBF_SERVER_CLUSTER_BLOCKING_DEADLINE_H_
#define PLBF_SERVER_CLUSTER_BLOCKING_DEADLINE_H_

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <stop_token>
#include <thread>

#include "core/parallel/periodic_task.h"

namespace plbf {

// Once `limit` has passed, and for as long as this object lives, blocking system calls fail with
// EINTR on the thread that made it. It is for a library that blocks on a socket which it hides.
class BlockingDeadline {
 public:
  explicit BlockingDeadline(std::chrono::milliseconds limit) {
    // SIGURG is ignored by default, and has no other use here. SA_RESTART must not be set.
    struct sigaction interrupt = {};
    interrupt.sa_handler = [](int /*signal*/) {};
    sigaction(SIGURG, &interrupt, nullptr);
    watchdog_ = std::jthread([this, limit, blocked = pthread_self()](const std::stop_token& stop) {
      // A signal is repeated, since it may arrive between two calls.
      for (auto wait = limit; Pause(wait, stop).ok(); wait = std::chrono::milliseconds(50)) {
        expired_ = true;
        pthread_kill(blocked, SIGURG);
      }
    });
  }

  bool expired() const { return expired_; }

 private:
  std::atomic<bool> expired_ = false;
  std::jthread watchdog_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_BLOCKING_DEADLINE_H_
