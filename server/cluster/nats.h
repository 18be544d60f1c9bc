#ifndef PLBF_SERVER_CLUSTER_NATS_H_
#define PLBF_SERVER_CLUSTER_NATS_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/cluster_options.h"
#include "server/cluster/nats_link.h"

namespace plbf {

// The daemon's way to NATS: one link at a time. Thread-safe.
class Nats {
 public:
  // The longest that NATS should take to elect a leader.
  static constexpr std::chrono::seconds kElectionTime{15};

  explicit Nats(ClusterOptions options) : options_(std::move(options)) {}

  const ClusterOptions& options() const { return options_; }

  // Connects if need be. Fails at once if another thread is at that, or a try has just failed.
  absl::StatusOr<std::shared_ptr<NatsLink>> Link();

  // Runs `call` until it ends in any other way than kUnavailable, or waiting is of no more use:
  // after some seconds without a connection, or the time that an election may take with one.
  absl::Status Persist(const std::function<absl::Status(NatsLink&)>& call,
                       const std::stop_token& stop = {});

  // Ends all waiting, for good.
  void Close() { closed_ = true; }

 private:
  using Clock = std::chrono::steady_clock;

  const ClusterOptions options_;
  std::atomic<bool> closed_ = false;

  std::mutex mutex_;
  std::shared_ptr<NatsLink> link_;
  absl::Status failure_;
  Clock::time_point next_try_;
  std::optional<Clock::time_point> lost_at_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_NATS_H_
