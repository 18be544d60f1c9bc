#include "server/cluster/nats.h"

#include <algorithm>
#include <string>
#include <utility>

#include <spdlog/spdlog.h>

#include "core/keys/new_id.h"
#include "core/parallel/periodic_task.h"
#include "core/status/status.h"
#include "server/cluster/nats_url.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kRetryInterval(100);
constexpr std::chrono::seconds kReconnectTimeout(2);
// Most elections end sooner, and changing servers during one does no harm.
constexpr std::chrono::seconds kPatienceWithServer(8);

}  // namespace

// The first server is random, so that replicas spread over them.
Nats::Nats(ClusterOptions options, Connect connect)
    : options_(std::move(options)), connect_(std::move(connect)), server_(NewId()) {}

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::Link(Purpose purpose) {
  PLBF_ASSIGN_OR_RETURN(std::shared_ptr<NatsLink> log_link, LogLink());
  if (purpose == Purpose::kLog) return log_link;
  MutexLock lock(mutex_);
  if (blob_link_ && !blob_link_->closed()) return blob_link_;
  const size_t server = server_;
  lock.unlock();
  absl::StatusOr<std::shared_ptr<NatsLink>> link = ConnectTo(server);
  if (!link.ok()) return absl::UnavailableError(link.status().message());
  lock.lock();
  if (server == server_) blob_link_ = *link;
  return link;
}

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::LogLink() {
  MutexLock lock(mutex_);
  if (link_ && !link_->closed()) return link_;
  if (!lost_at_) {
    lost_at_ = Clock::now();
    failure_ = absl::UnavailableError("there is no connection to NATS");
  }
  if (Clock::now() < next_try_) return failure_;
  next_try_ = Clock::time_point::max();
  size_t server = server_;
  lock.unlock();
  absl::StatusOr<std::shared_ptr<NatsLink>> link = ConnectToNext(server);
  lock.lock();
  next_try_ = Clock::now() + kRetryInterval;
  if (link.ok()) {
    link_ = *link;
    server_ = server;
    blob_link_.reset();
    lost_at_.reset();
    failing_since_.reset();
    return link;
  }
  // Once the options have worked, a refused connection is only an outage.
  failure_ = link_ ? absl::UnavailableError(link.status().message()) : link.status();
  return failure_;
}

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::ConnectTo(size_t server) const {
  ClusterOptions one = options_;
  one.require_tls = std::ranges::any_of(
      options_.urls, [](const std::string& url) { return url.starts_with("tls://"); });
  if (!one.urls.empty()) one.urls = {options_.urls[server]};
  return connect_(one);
}

absl::StatusOr<std::shared_ptr<NatsLink>> Nats::ConnectToNext(size_t& server) const {
  absl::Status failure = absl::UnavailableError("this daemon is stopping");
  const size_t count = std::max<size_t>(options_.urls.size(), 1);
  for (size_t tried = 0; tried < count && !closed_; ++tried) {
    server = (server + 1) % count;
    absl::StatusOr<std::shared_ptr<NatsLink>> link = ConnectTo(server);
    if (link.ok()) return link;
    // A refusal says more than a server that is down.
    if (absl::IsUnavailable(failure)) failure = link.status();
  }
  return failure;
}

void Nats::RecordOutcome(NatsLink& link, const absl::Status& outcome) {
  MutexLock lock(mutex_);
  if (&link != link_.get() || link.closed()) return;
  if (outcome.ok()) {
    failing_since_.reset();
    return;
  }
  if (!failing_since_) failing_since_ = Clock::now();
  if (Clock::now() - *failing_since_ < kPatienceWithServer) return;
  failing_since_.reset();
  const size_t server = server_;
  lock.unlock();
  spdlog::warn(
      "leaving the NATS server {}, which may be cut off from its peers; for {} seconds: {}",
      options_.urls.empty() ? "" : AddressOf(options_.urls[server]), kPatienceWithServer.count(),
      std::string(outcome.message()));
  link.Close();
}

absl::Status Nats::RetryWhileUnavailable(const std::function<absl::Status(NatsLink&)>& call,
                                         Purpose purpose, const std::stop_token& stop) {
  for (const Clock::time_point deadline = Clock::now() + kElectionTime;;) {
    const absl::StatusOr<std::shared_ptr<NatsLink>> link = Link(purpose);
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
