#include "client/library/watcher.h"

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "client/library/local_query.h"
#include "core/changes/change.h"
#include "core/changes/positions.h"
#include "core/filter/filter.h"
#include "core/filter/snapshot.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf::internal {
namespace {

constexpr std::chrono::milliseconds kInitialBackoff(50);
constexpr std::chrono::milliseconds kMaxBackoff(1000);
// The watcher moves to another replica if its replica has had no updates for this long.
constexpr std::chrono::seconds kMaxReplicaLag(5);

absl::Status UnexpectedEvent() {
  return absl::InternalError("the server sent an unexpected event, or ended the watch");
}

absl::StatusOr<std::vector<KeyHash>> HashesOf(const std::string& bytes) {
  if (bytes.size() % sizeof(KeyHash) != 0) return UnexpectedEvent();
  std::vector<KeyHash> hashes(bytes.size() / sizeof(KeyHash));
  bytes.copy(reinterpret_cast<char*>(hashes.data()), bytes.size());
  return hashes;
}

std::shared_ptr<const VersionVector> Merged(VersionVector origins,
                                            const v1::WatchFilterResponse::CaughtUp& changed) {
  origins.complete_from = changed.origins_from();
  for (const auto& entry : changed.origins()) origins.latest[entry.first] = entry.second;
  std::erase_if(origins.latest,
                [&](const auto& entry) { return entry.second < origins.complete_from; });
  return std::make_shared<VersionVector>(std::move(origins));
}

}  // namespace

absl::Status Watcher::Copy::Apply(const v1::WatchFilterResponse& event) {
  if (event.has_allowlist_changes()) {
    PLBF_ASSIGN_OR_RETURN(std::vector<KeyHash> hashes,
                          HashesOf(event.allowlist_changes().hashes()));
    const Allowlist changed(std::move(hashes));
    allowlist =
        event.allowlist_changes().removed() ? allowlist.Without(changed) : allowlist.With(changed);
    return absl::OkStatus();
  }
  Change change = {.kind = event.changes().removed() ? ChangeKind::kRemove : ChangeKind::kAdd};
  PLBF_ASSIGN_OR_RETURN(change.hashes, HashesOf(event.changes().hashes()));
  filter->Apply(change);
  position.offset = event.changes().offset();
  return absl::OkStatus();
}

Watcher::Watcher(std::shared_ptr<const Servers> servers, std::string filter, WatchOptions options)
    : servers_(std::move(servers)),
      filter_(std::move(filter)),
      options_(options),
      thread_([this](const std::stop_token& stop) { RetryLoop(stop); }) {}

absl::Status Watcher::AwaitFirstCopy() const {
  MutexLock lock(mutex_);
  changed_.wait(lock, [&]() PLBF_REQUIRES(mutex_) { return serving_.filter || !status_.ok(); });
  return serving_.filter ? absl::OkStatus() : status_;
}

absl::StatusOr<Answers> Watcher::Query(KeyBatch batch, Position min_position) const {
  // Staleness is read before the copy, so the copy is at least this fresh.
  if (options_.max_staleness && staleness() > *options_.max_staleness &&
      !absl::IsNotFound(status())) {
    return absl::UnavailableError(
        fmt::format("the copy of '{}' is {} ms old, and max_staleness is {}", filter_,
                    staleness().count(), options_.max_staleness->count()));
  }
  const Copy copy = serving();
  if (!copy.filter) return absl::NotFoundError(fmt::format("filter '{}' was dropped", filter_));
  if (copy.HasPassedWithout(min_position)) {
    return absl::UnavailableError(fmt::format(
        "the copy of '{}' is of another history than min_position, so NATS has lost writes",
        filter_));
  }
  if (LacksWritesOf(copy.position, min_position) ||
      min_position.sequence > copy.position.sequence) {
    return absl::UnavailableError(
        fmt::format("the copy of '{}' has not reached min_position", filter_));
  }
  PLBF_ASSIGN_OR_RETURN(Answers answers, QueryLocally(*copy.filter, copy.allowlist, batch));
  answers.version = copy.version;
  answers.position = copy.position;
  return answers;
}

absl::Status Watcher::WaitFor(Position position, std::chrono::milliseconds timeout) const {
  const Clock::time_point began = Clock::now();
  MutexLock lock(mutex_);
  const auto reached = [&]() PLBF_REQUIRES(mutex_) {
    return !serving_.HasPassedWithout(position) &&
           serving_.position.filter_id == position.filter_id &&
           !LacksWritesOf(serving_.position, position) &&
           serving_.position.sequence >= position.sequence;
  };
  constexpr std::chrono::milliseconds kNoOverflow = std::chrono::years(10);
  // Until the copy is known to be current, it may be the copy that is of the lost history.
  const auto lost = [&]() PLBF_REQUIRES(mutex_) {
    return caught_up_at_ >= began && serving_.HasPassedWithout(position);
  };
  changed_.wait_for(lock, std::min(timeout, kNoOverflow),
                    [&]() PLBF_REQUIRES(mutex_) { return reached() || lost(); });
  if (lost()) return absl::DataLossError("the cluster has lost that write; write it again");
  if (reached()) return absl::OkStatus();
  return absl::DeadlineExceededError(
      fmt::format("the copy of '{}' has not reached that position", filter_));
}

std::chrono::milliseconds Watcher::staleness() const {
  const MutexLock lock(mutex_);
  return std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - caught_up_at_);
}

absl::Status Watcher::status() const {
  const MutexLock lock(mutex_);
  return status_;
}

void Watcher::RetryLoop(const std::stop_token& stop) {
  size_t failures = 0;
  for (auto backoff = kInitialBackoff; !stop.stop_requested();
       backoff = std::min(2 * backoff, kMaxBackoff)) {
    const absl::Status ended = WatchOneServer(stop);
    MutexLock lock(mutex_);
    if (!serving_.filter && servers_->pool().ShouldFailOver(ended, ++failures)) continue;
    if (status_.ok()) backoff = kInitialBackoff;
    status_ = ended;
    if (absl::IsNotFound(ended)) serving_ = {};
    changed_.notify_all();
    changed_.wait_for(lock, stop, backoff, [] { return false; });
  }
}

absl::Status Watcher::WatchOneServer(const std::stop_token& stop) {
  const Connection& connection = servers_->pool().Pick();
  for (;;) PLBF_RETURN_IF_ERROR(RunCall(connection, stop));
}

absl::Status Watcher::RunCall(const Connection& connection, const std::stop_token& stop) {
  Copy copy = serving();
  v1::WatchFilterRequest request;
  request.set_filter(filter_);
  request.set_snapshot_id(copy.snapshot_id);
  request.set_offset(copy.position.offset);
  request.set_allowlist_digest(copy.allowlist.digest());
  request.set_sequence(last_sequence_);
  request.set_event_id(last_event_id_);
  // The origin is left out, or a lost write of this client would cause a snapshot in every call.
  request.mutable_min_position()->set_sequence(
      std::max(last_sequence_, servers_->write_positions().Latest(filter_).sequence));

  grpc::ClientContext context;
  const std::stop_callback cancel(stop, [&] { context.TryCancel(); });
  CallClock clock(Clock::now());
  const std::unique_ptr<Stream> stream =
      connection.queries().WatchFilter(connection.WithAuth(context), request);
  const absl::Status applied = ApplyEvents(*stream, std::move(copy), clock);
  if (applied.ok() && clock.NeedsNewCall()) {
    context.TryCancel();
    stream->Finish();  // The server did not fail, so its circuit breaker is not told.
    return absl::OkStatus();
  }
  if (!applied.ok()) context.TryCancel();
  const absl::Status ended = connection.HandleStatus(stream->Finish());
  if (!applied.ok() && (ended.ok() || absl::IsCancelled(ended))) return applied;
  return ended.ok() ? UnexpectedEvent() : ended;
}

absl::Status Watcher::ApplyEvents(Stream& stream, Copy copy, CallClock& clock) {
  // A new snapshot lacks changes that the old copy has, so it is published only once it has caught
  // up.
  bool published = true;
  bool lags = false;
  std::optional<Clock::time_point> first_caught_up;
  for (v1::WatchFilterResponse event; !clock.NeedsNewCall() && stream.Read(&event);) {
    if (event.has_snapshot()) {
      const std::shared_ptr<const VersionVector> origins = copy.origins;  // They last for the call.
      PLBF_ASSIGN_OR_RETURN(copy, ReceiveSnapshot(event.snapshot(), stream));
      copy.origins = origins;
      published = false;
    } else if ((event.has_changes() || event.has_allowlist_changes()) && copy.filter) {
      PLBF_RETURN_IF_ERROR(copy.Apply(event));
      if (published) Publish(copy, std::nullopt);
    } else if (event.has_caught_up() && copy.filter) {
      copy.position.sequence = event.sequence();
      copy.position.origin = event.caught_up().origin();
      copy.position.allowlist_revision = event.caught_up().allowlist_revision();
      copy.origins = Merged(first_caught_up ? *copy.origins : VersionVector(), event.caught_up());
      const Clock::time_point as_of =
          clock.ToLocalTime(event.caught_up().call_seconds(), Clock::now());
      Publish(copy, as_of);
      published = true;
      if (!first_caught_up) first_caught_up = Clock::now();
      lags = Clock::now() > std::max(as_of, *first_caught_up) + kMaxReplicaLag;
    } else {
      return UnexpectedEvent();
    }
    if (published) {
      last_sequence_ = event.sequence();
      last_event_id_ = event.event_id();
    }
    if (lags && servers_->pool().size() > 1)
      return absl::UnavailableError("the replica is behind the cluster");
  }
  return absl::OkStatus();
}

absl::StatusOr<Watcher::Copy> Watcher::ReceiveSnapshot(
    const v1::WatchFilterResponse::Snapshot& snapshot, Stream& stream) {
  v1::WatchFilterResponse event;
  const auto next_chunk = [&] {
    return stream.Read(&event) ? std::string_view(event.chunk()) : std::string_view();
  };
  PLBF_ASSIGN_OR_RETURN(Filter filter, ReadSnapshot(next_chunk, snapshot.size_bytes()));
  return Copy{std::make_shared<LiveFilter>(std::move(filter)), snapshot.id(), snapshot.version(),
              FromProto(snapshot.position())};
}

Watcher::Copy Watcher::serving() const {
  const MutexLock lock(mutex_);
  return serving_;
}

void Watcher::Publish(Copy copy, std::optional<Clock::time_point> caught_up_at) {
  const MutexLock lock(mutex_);
  std::swap(serving_, copy);  // The old copy is freed outside the lock.
  if (caught_up_at) {
    caught_up_at_ = *caught_up_at;
    status_ = absl::OkStatus();
  }
  changed_.notify_all();
}

}  // namespace plbf::internal
