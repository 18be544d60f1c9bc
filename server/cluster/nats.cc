#include "server/cluster/nats.h"

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/status/status.h"
#include "server/log/chore.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kRetryInterval(100);
constexpr std::chrono::seconds kPatienceWithoutLink(2);

}  // namespace

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::Link() {
  std::unique_lock lock(mutex_);
  if (link_ && !link_->closed()) return link_;
  if (!lost_at_) {
    lost_at_ = Clock::now();
    failure_ = absl::UnavailableError("there is no connection to NATS");
  }
  if (Clock::now() < next_try_) return failure_;
  next_try_ = Clock::time_point::max();
  lock.unlock();
  absl::StatusOr<std::shared_ptr<NatsLink>> link = NatsLink::Connect(options_);
  lock.lock();
  next_try_ = Clock::now() + kRetryInterval;
  if (link.ok()) {
    link_ = *link;
    lost_at_.reset();
    return link;
  }
  // Once the options have worked, a refusal is an outage like any other.
  failure_ = link_ ? absl::UnavailableError(link.status().message()) : link.status();
  return failure_;
}

absl::Status Nats::Persist(const std::function<absl::Status(NatsLink&)>& call,
                           const std::stop_token& stop) {
  for (const Clock::time_point deadline = Clock::now() + kElectionTime;;) {
    const absl::StatusOr<std::shared_ptr<NatsLink>> link = Link();
    absl::Status outcome =
        link.ok() ? call(**link) : absl::UnavailableError(link.status().message());
    if (!absl::IsUnavailable(outcome) || closed_ || Clock::now() > deadline) return outcome;
    {
      const std::lock_guard lock(mutex_);
      if (lost_at_ && Clock::now() > *lost_at_ + kPatienceWithoutLink) return outcome;
    }
    PLBF_RETURN_IF_ERROR(Pause(kRetryInterval, stop));
  }
}

}  // namespace plbf
