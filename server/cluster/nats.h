#ifndef PLBF_SERVER_CLUSTER_NATS_H_
#define PLBF_SERVER_CLUSTER_NATS_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/nats_link.h"

namespace plbf {

// Keeps one connection to NATS, and replaces it when it is lost. Thread-safe.
class Nats {
 public:
  // The longest that NATS should take to elect a leader.
  static constexpr std::chrono::seconds kElectionTime{15};

  using Connect = std::function<absl::StatusOr<std::shared_ptr<NatsLink>>(const ClusterOptions&)>;

  Nats(ClusterOptions options, Connect connect)
      : options_(std::move(options)), connect_(std::move(connect)) {}

  const ClusterOptions& options() const { return options_; }

  // Connects if necessary. Fails at once if another thread is connecting, or has just failed to.
  absl::StatusOr<std::shared_ptr<NatsLink>> Link();

  // Repeats `call` while it returns kUnavailable. It gives up after two seconds without a
  // connection, or after kElectionTime with one.
  absl::Status RetryWhileUnavailable(const std::function<absl::Status(NatsLink&)>& call,
                                     const std::stop_token& stop = {});

  // Ends all retries, now and later.
  void Close() { closed_ = true; }

 private:
  using Clock = std::chrono::steady_clock;

  const ClusterOptions options_;
  const Connect connect_;
  std::atomic<bool> closed_ = false;

  Mutex mutex_;
  std::shared_ptr<NatsLink> link_ PLBF_GUARDED_BY(mutex_);
  absl::Status failure_ PLBF_GUARDED_BY(mutex_);
  Clock::time_point next_try_ PLBF_GUARDED_BY(mutex_);
  std::optional<Clock::time_point> lost_at_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_NATS_H_
