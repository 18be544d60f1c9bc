#include "server/cluster/cluster_freshness.h"

#include <algorithm>
#include <string>
#include <utility>

#include <fmt/format.h>

#include "core/status/status.h"
#include "server/base/log_errors.h"

namespace plbf {
namespace {

// An event that was acknowledged elsewhere usually arrives within this time.
constexpr std::chrono::milliseconds kUsualLag(20);
constexpr std::chrono::seconds kBriefWait(1);

Time::duration AgeOf(const AppliedState& applied) {
  if (applied.sequence() == 0) return {};
  return std::max(std::chrono::system_clock::now() - TimeOfMicros(applied.clock_micros()),
                  Time::duration());
}

}  // namespace

ClusterFreshness::ClusterFreshness(const Store& store, const LogReader& reader,
                                   const History& history, const AppliedState& applied,
                                   std::chrono::seconds max_staleness)
    : store_(store),
      reader_(reader),
      history_(history),
      max_staleness_(max_staleness),
      applied_(applied.sequence()),
      diverged_(!applied.divergence().empty()),
      fresh_as_of_(Clock::now() - AgeOf(applied)) {}

// Readers share a heartbeat, so that no number of them can flood the log.
absl::Status ClusterFreshness::SyncBriefly() {
  const auto synced = [this, asked = Clock::now()] { return fresh_as_of_.load() >= asked; };
  RequestHeartbeat();
  MutexLock lock(mutex_);
  advanced_.wait_for(lock, kBriefWait,
                     [&]() PLBF_REQUIRES(mutex_) { return synced() || !error_.ok(); });
  lock.unlock();
  return synced() ? absl::OkStatus() : BehindError();
}

absl::Status ClusterFreshness::AwaitEvent(uint64_t sequence, uint64_t origin) {
  if (applied_ < sequence) {
    MutexLock lock(mutex_);
    advanced_.wait_for(lock, kUsualLag, [&] { return applied_ >= sequence; });
  }
  const auto has_event = [&] { return applied_ >= sequence && !history_.Lacks(origin, sequence); };
  if (has_event()) return absl::OkStatus();
  // A sync shows that this replica's history is the log's, so that the position must be wrong.
  absl::Status synced = SyncBriefly();
  if (has_event()) return absl::OkStatus();
  if (!synced.ok()) return synced;
  return absl::DataLossError(
      "the write at min_position is not in this cluster's log: NATS has lost it, or it was made "
      "to another cluster; write the keys again");
}

absl::Status ClusterFreshness::CheckNotDiverged() const {
  return diverged_ ? absl::UnavailableError(error().message()) : absl::OkStatus();
}

bool ClusterFreshness::stopped() const {
  const absl::Status cause = error();
  return !cause.ok() && !MayPass(cause);
}

absl::StatusOr<bool> ClusterFreshness::HasApplied(uint64_t sequence, uint64_t event_id) {
  if (history_.Has(sequence, event_id)) return true;
  // The event may only be too old for the history. After a sync, the log can answer for it.
  PLBF_RETURN_IF_ERROR(SyncBriefly());
  return reader_.Has(sequence, event_id);
}

absl::Status ClusterFreshness::CheckCurrent(uint64_t sequence, uint64_t origin) {
  PLBF_RETURN_IF_ERROR(CheckNotDiverged());
  if (outdated_) return BehindError();
  if (sequence > 0) PLBF_RETURN_IF_ERROR(AwaitEvent(sequence, origin));
  if (max_staleness_.count() == 0 || staleness() <= max_staleness_) return absl::OkStatus();
  return absl::UnavailableError(
      fmt::format("this replica may be {:.0f} seconds behind, and --max-staleness-seconds is {}; "
                  "ask another replica",
                  std::chrono::duration<double>(staleness()).count(), max_staleness_.count()));
}

absl::Status ClusterFreshness::CheckConnected(Clock::duration within) const {
  if (published_at_.load() > Clock::now() - within) return absl::OkStatus();
  return absl::UnavailableError("this replica is cut off from NATS; ask another replica");
}

std::optional<Micros> ClusterFreshness::TimeForAdds() const {
  return clock_.known() ? std::optional(clock_.Latest(Clock::now())) : std::nullopt;
}

// Time stands still for a replica that lags, since it may have missed an add that renews a key.
Micros ClusterFreshness::TimeForExpiry() const {
  return clock_.known() ? clock_.Earliest(std::min(Clock::now(), fresh_as_of_.load() + kBriefWait))
                        : 0;
}

uint64_t ClusterFreshness::lag() const {
  const uint64_t applied = applied_;
  return std::max(reader_.head(), applied) - applied;
}

void ClusterFreshness::RecordApplied(uint64_t sequence, const Event* own_event) {
  const MutexLock lock(mutex_);
  applied_ = sequence;
  if (own_event != nullptr) {
    const Clock::time_point proposed{std::chrono::nanoseconds(own_event->steady_nanos())};
    fresh_as_of_ = std::max(fresh_as_of_.load(), proposed);
  }
  advanced_.notify_all();
}

absl::Status ClusterFreshness::error() const {
  const MutexLock lock(mutex_);
  return error_;
}

bool ClusterFreshness::SetError(const absl::Status& error) {
  const MutexLock lock(mutex_);
  if (error.ok() || IsDiverged(error)) diverged_ = !error.ok();
  outdated_ = absl::IsUnimplemented(error);
  if (error == std::exchange(error_, error)) return false;
  advanced_.notify_all();
  return true;
}

absl::Status ClusterFreshness::BehindError() const {
  const absl::Status cause = error();
  return absl::UnavailableError(fmt::format(
      "this replica is behind the cluster: {}",
      cause.ok() ? "it is catching up, or NATS is slow" : std::string(cause.message())));
}

void ClusterFreshness::RequestHeartbeat() {
  const MutexLock lock(mutex_);
  wants_heartbeat_ = true;
  heartbeat_requested_.notify_one();
}

void ClusterFreshness::AwaitHeartbeatRequest(Clock::time_point deadline,
                                             const std::stop_token& stop) {
  MutexLock lock(mutex_);
  heartbeat_requested_.wait_until(lock, stop, deadline,
                                  [&]() PLBF_REQUIRES(mutex_) { return wants_heartbeat_; });
  wants_heartbeat_ = false;
}

}  // namespace plbf
