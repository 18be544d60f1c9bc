#include "server/cluster/nats.h"

#include "core/status/status.h"
#include "server/base/periodic_task.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kRetryInterval(100);
constexpr std::chrono::seconds kReconnectTimeout(2);

}  // namespace

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::Link() {
  MutexLock lock(mutex_);
  if (link_ && !link_->closed()) return link_;
  if (!lost_at_) {
    lost_at_ = Clock::now();
    failure_ = absl::UnavailableError("there is no connection to NATS");
  }
  if (Clock::now() < next_try_) return failure_;
  next_try_ = Clock::time_point::max();
  lock.unlock();
  absl::StatusOr<std::shared_ptr<NatsLink>> link = connect_(options_);
  lock.lock();
  next_try_ = Clock::now() + kRetryInterval;
  if (link.ok()) {
    link_ = *link;
    lost_at_.reset();
    return link;
  }
  // Once the options have worked, a refused connection is only an outage.
  failure_ = link_ ? absl::UnavailableError(link.status().message()) : link.status();
  return failure_;
}

absl::Status Nats::RetryWhileUnavailable(const std::function<absl::Status(NatsLink&)>& call,
                                         const std::stop_token& stop) {
  for (const Clock::time_point deadline = Clock::now() + kElectionTime;;) {
    const absl::StatusOr<std::shared_ptr<NatsLink>> link = Link();
    absl::Status outcome =
        link.ok() ? call(**link) : absl::UnavailableError(link.status().message());
    if (!absl::IsUnavailable(outcome) || closed_ || Clock::now() > deadline) return outcome;
    {
      const MutexLock lock(mutex_);
      if (lost_at_ && Clock::now() > *lost_at_ + kReconnectTimeout) return outcome;
    }
    PLBF_RETURN_IF_ERROR(Pause(kRetryInterval, stop));
  }
}

}  // namespace plbf
