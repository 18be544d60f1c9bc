#include "server/cluster/jetstream_log.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>

#include <absl/cleanup/cleanup.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/cluster/envelope.h"
#include "server/log/chore.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kBeatInterval(500);
constexpr std::chrono::milliseconds kFollowRetryInterval(100);
// An event that was acknowledged elsewhere is usually here within this.
constexpr std::chrono::milliseconds kUsualLag(20);
constexpr std::chrono::seconds kBriefWait(1);

// What is known of a store that was left at this mark.
Log::Clock::time_point FreshnessOf(const Mark& mark) {
  if (mark.sequence == 0) return Log::Clock::now();
  return Log::Clock::now() -
         std::max(std::chrono::system_clock::now() - mark.clock, Time::duration());
}

}  // namespace

JetStreamLog::JetStreamLog(Nats& nats, BlobStream& blobs, Store& store)
    : nats_(nats),
      store_(store),
      reader_(nats, blobs, store),
      applied_(store.mark().sequence),
      fresh_as_of_(FreshnessOf(store.mark())) {}

void JetStreamLog::Start(Journal& journal) {
  journal_ = &journal;
  follower_ = std::jthread([this](const std::stop_token& stop) { Follow(stop); });
  beater_ = std::jthread([this](const std::stop_token& stop) { SendBeats(stop); });
}

void JetStreamLog::Stop() {
  nats_.Close();
  follower_.request_stop();
  beater_ = {};
  follower_ = {};
}

absl::Status JetStreamLog::Sync() {
  Event beat;
  beat.mutable_beat();
  return Submit(std::move(beat)).status();
}

// Readers share a beat, so that no number of them can flood the log.
absl::Status JetStreamLog::SyncBriefly() {
  const Clock::time_point asked = Clock::now();
  std::unique_lock lock(mutex_);
  wants_beat_ = true;
  beat_wanted_.notify_one();
  const auto synced = [&] { return fresh_as_of_.load() >= asked; };
  advanced_.wait_for(lock, kBriefWait, [&] { return synced() || !trouble_.ok(); });
  return synced() ? absl::OkStatus() : Behind();
}

absl::Status JetStreamLog::CheckCurrent(uint64_t sequence) {
  if (applied_ < sequence) {
    std::unique_lock lock(mutex_);
    advanced_.wait_for(lock, kUsualLag, [&] { return applied_ >= sequence; });
  }
  // A position that is still ahead after this was never in this log.
  if (applied_ < sequence) {
    if (absl::Status synced = SyncBriefly(); applied_ < sequence && !synced.ok()) return synced;
  }
  const std::chrono::seconds bound(nats_.options().max_staleness_seconds);
  if (bound.count() == 0 || staleness() <= bound) return absl::OkStatus();
  return absl::UnavailableError(fmt::format(
      "this replica may be {:.0f} seconds behind, and --max-staleness-seconds is {}; ask another",
      std::chrono::duration<double>(staleness()).count(), bound.count()));
}

absl::Status JetStreamLog::CheckInTouch(Clock::duration within) const {
  if (published_at_.load() > Clock::now() - within) return absl::OkStatus();
  return absl::UnavailableError("this replica is cut off from NATS; ask another");
}

uint64_t JetStreamLog::lag() const {
  const uint64_t applied = applied_;
  return std::max(reader_.head(), applied) - applied;
}

absl::Status JetStreamLog::trouble() const {
  const std::lock_guard lock(mutex_);
  return trouble_;
}

absl::Status JetStreamLog::Behind() const {
  return absl::UnavailableError(fmt::format(
      "this replica is behind the cluster: {}",
      trouble_.ok() ? "it is catching up, or NATS is slow" : std::string(trouble_.message())));
}

absl::StatusOr<Verdict> JetStreamLog::Append(const Event& event) {
  const Clock::time_point deadline = Clock::now() + Nats::kElectionTime;
  std::unique_lock lock(mutex_);
  const auto verdict = awaited_.try_emplace(event.id()).first;
  const absl::Cleanup forget = [&] { awaited_.erase(verdict); };
  lock.unlock();

  absl::Status failure;
  const absl::Status gave_up = nats_.Persist([&](NatsLink& link) {
    failure = Publish(event, link);
    // By now the beats have waited out an election, so each write need not.
    return staleness() > Nats::kElectionTime ? absl::OkStatus() : failure;
  });
  failure.Update(gave_up);
  lock.lock();
  if (failure.ok())
    advanced_.wait_until(lock, deadline, [&] { return verdict->second.has_value(); });
  if (verdict->second) return *std::move(verdict->second);
  return failure.ok() ? Behind() : failure;
}

absl::Status JetStreamLog::Publish(const Event& event, NatsLink& link) {
  {
    const std::lock_guard lock(mutex_);
    if (joined_.lock().get() != &link) return Behind();
  }
  PLBF_ASSIGN_OR_RETURN(const uint64_t sequence,
                        link.Publish(LogReader::SubjectFor(nats_.options()), SealEvent(event)));
  published_at_ = Clock::now();
  reader_.HearOf(sequence);
  return absl::OkStatus();
}

void JetStreamLog::Follow(const std::stop_token& stop) {
  do {
    absl::Status followed = Join();
    while (followed.ok() && !stop.stop_requested()) followed = ApplyNext();
    if (stop.stop_requested()) return;
    SetTrouble(followed);
    if (!absl::IsUnavailable(followed)) return;
  } while (Pause(kFollowRetryInterval, stop).ok());
}

absl::Status JetStreamLog::Join() {
  PLBF_RETURN_IF_ERROR(reader_.Join(needs_reload_));
  if (needs_reload_) {
    spdlog::info("restored the cluster's checkpoint at event {}", store_.mark().sequence);
    PLBF_RETURN_IF_ERROR(journal_->Reload());
    needs_reload_ = false;
    applied_ = store_.mark().sequence;
  }
  const std::lock_guard lock(mutex_);
  joined_ = reader_.link();
  wants_beat_ = true;
  beat_wanted_.notify_one();
  return absl::OkStatus();
}

absl::Status JetStreamLog::ApplyNext() {
  PLBF_ASSIGN_OR_RETURN(const std::optional<Event> event, reader_.Next());
  if (!event) return absl::OkStatus();
  const Step step = {
      .sequence = applied_ + 1, .own = event->run() == run(), .catching_up = !serving_};
  absl::StatusOr<Verdict> verdict = journal_->Apply(*event, step);
  // Such as a full disk. The event is tried again, since none may be passed over.
  if (!verdict.ok()) return absl::UnavailableError(verdict.status().message());

  SetTrouble(absl::OkStatus());
  const std::lock_guard lock(mutex_);
  applied_ = step.sequence;
  if (step.own) {
    const Clock::time_point proposed{std::chrono::nanoseconds(event->steady_nanos())};
    fresh_as_of_ = std::max(fresh_as_of_.load(), proposed);
    const auto awaited = awaited_.find(event->id());
    if (awaited != awaited_.end() && !awaited->second) awaited->second = *std::move(verdict);
  }
  advanced_.notify_all();
  return absl::OkStatus();
}

void JetStreamLog::SetTrouble(const absl::Status& trouble) {
  const std::lock_guard lock(mutex_);
  if (!trouble.ok()) joined_.reset();
  if (trouble == std::exchange(trouble_, trouble)) return;
  advanced_.notify_all();
  if (trouble.ok()) {
    spdlog::info("following the cluster's log");
  } else if (absl::IsUnavailable(trouble)) {
    spdlog::warn("cannot follow the cluster's log: {}", std::string(trouble.message()));
  } else if (serving_) {  // Otherwise it is the daemon's reason not to start.
    spdlog::error("stopped following the cluster's log: {}", std::string(trouble.message()));
  }
}

void JetStreamLog::SendBeats(const std::stop_token& stop) {
  for (Clock::time_point due = Clock::now(); !stop.stop_requested();) {
    std::unique_lock lock(mutex_);
    beat_wanted_.wait_until(lock, stop, due, [&] { return wants_beat_; });
    wants_beat_ = false;
    const std::shared_ptr<NatsLink> link = joined_.lock();
    lock.unlock();

    Event event;
    event::Beat& beat = *event.mutable_beat();
    beat.set_periodic(Clock::now() >= due);
    if (beat.periodic()) due = Clock::now() + kBeatInterval;
    journal_->Report(beat);
    Stamp(event);
    if (link) Publish(event, *link).IgnoreError();  // It shows as staleness.
  }
}

}  // namespace plbf
