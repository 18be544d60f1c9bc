#ifndef PLBF_CLIENT_LIBRARY_WATCHER_H_
#define PLBF_CLIENT_LIBRARY_WATCHER_H_

#include <atomic>
#include <memory>
#include <optional>
#include <stop_token>
#include <thread>

#include <absl/status/status.h>

#include "client/library/connection.h"
#include "client/library/servers.h"
#include "client/library/watched_copy.h"
#include "core/parallel/periodic_task.h"

namespace plbf::internal {

// The background threads of a WatchedFilter. One keeps the copy up to date. With `sends_samples`,
// another sends a sample of the queried keys to the server.
class Watcher {
 public:
  Watcher(std::shared_ptr<const Servers> servers, std::unique_ptr<WatchedCopy> copy,
          bool sends_samples);

  const Servers& servers() const { return *servers_; }
  const WatchedCopy& copy() const { return *copy_; }

 private:
  void RetryLoop(const std::stop_token& stop);
  // Watches the filter on one server until that fails, and returns the failure.
  absl::Status WatchOneServer(const std::stop_token& stop);
  // Makes one WatchFilter call. Returns OK only if it ended the call itself, to restart the clock.
  absl::Status RunCall(const Connection& connection, const std::stop_token& stop);
  void SendSample(const std::stop_token& stop);

  const std::shared_ptr<const Servers> servers_;
  const std::unique_ptr<WatchedCopy> copy_;
  // Samples go to the server that is being watched, which is known to be up.
  std::atomic<const Connection*> watched_server_ = nullptr;

  std::jthread watch_thread_;
  std::optional<PeriodicTask> sampling_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WATCHER_H_
