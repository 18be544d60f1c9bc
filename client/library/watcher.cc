#include "client/library/watcher.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "client/library/key_sampler.h"
#include "client/library/packed_batch.h"
#include "client/library/reported_staleness.h"
#include "client/library/watch_call.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf::internal {
namespace {

using WatchStream = grpc::ClientReader<v1::WatchFilterResponse>;

constexpr std::chrono::milliseconds kInitialBackoff(50);
constexpr std::chrono::milliseconds kMaxBackoff(1000);
constexpr std::chrono::seconds kSampleInterval(1);
constexpr std::chrono::seconds kSampleTimeout(5);

absl::Status ApplyMessage(const v1::WatchFilterResponse& message, WatchStream& stream,
                          WatchCall& call) {
  const WatchCall::Event event = {message.sequence(), message.event_id()};
  switch (message.event_case()) {
    case v1::WatchFilterResponse::kSnapshot: {
      const auto& snapshot = message.snapshot();
      v1::WatchFilterResponse next;
      return call.OnSnapshot(
          snapshot.id(), snapshot.version(), FromProto(snapshot.position()), snapshot.size_bytes(),
          [&] { return stream.Read(&next) ? std::string_view(next.chunk()) : std::string_view(); });
    }
    case v1::WatchFilterResponse::kChanges: {
      const auto& changes = message.changes();
      return call.OnChanges(event, changes.removed(), changes.hashes(), changes.offset());
    }
    case v1::WatchFilterResponse::kAllowlistChanges: {
      const auto& changes = message.allowlist_changes();
      return call.OnAllowlistChanges(event, changes.removed(), changes.hashes());
    }
    case v1::WatchFilterResponse::kCaughtUp: {
      const auto& caught_up = message.caught_up();
      return call.OnCaughtUp(event,
                             {.call_seconds = caught_up.call_seconds(),
                              .origin = caught_up.origin(),
                              .origins = {caught_up.origins().begin(), caught_up.origins().end()},
                              .origins_from = caught_up.origins_from(),
                              .allowlist_revision = caught_up.allowlist_revision()});
    }
    default:
      return WatchCall::UnexpectedEvent();
  }
}

}  // namespace

Watcher::Watcher(std::shared_ptr<const Servers> servers, std::unique_ptr<WatchedCopy> copy,
                 bool sends_samples)
    : servers_(std::move(servers)),
      copy_(std::move(copy)),
      watch_thread_([this](const std::stop_token& stop) { RetryLoop(stop); }) {
  if (sends_samples)
    sampling_.emplace(kSampleInterval, std::bind_front(&Watcher::SendSample, this));
}

void Watcher::RetryLoop(const std::stop_token& stop) {
  size_t failures = 0;
  for (auto backoff = kInitialBackoff; !stop.stop_requested();
       backoff = std::min(2 * backoff, kMaxBackoff)) {
    const absl::Status ended = WatchOneServer(stop);
    if (!copy_->state()->filter && servers_->pool().ShouldFailOver(ended, ++failures)) continue;
    if (copy_->status().ok()) backoff = kInitialBackoff;
    copy_->Interrupt(ended);
    Pause(backoff, stop).IgnoreError();
  }
}

absl::Status Watcher::WatchOneServer(const std::stop_token& stop) {
  const Connection& connection = servers_->pool().Pick();
  watched_server_ = &connection;
  for (;;) PLBF_RETURN_IF_ERROR(RunCall(connection, stop));
}

absl::Status Watcher::RunCall(const Connection& connection, const std::stop_token& stop) {
  WatchCall call(*copy_);
  const WatchedCopy::State& held = call.held();
  v1::WatchFilterRequest request;
  request.set_filter(copy_->filter());
  request.set_snapshot_id(held.snapshot_id);
  request.set_offset(held.position.offset);
  request.set_allowlist_digest(held.allowlist.digest());
  request.set_sequence(held.last_sequence);
  request.set_event_id(held.last_event_id);
  // The origin is left out, or a lost write of this client would cause a snapshot in every call.
  request.mutable_min_position()->set_sequence(
      std::max(held.last_sequence, servers_->write_positions().Latest(copy_->filter()).sequence));

  grpc::ClientContext context;
  const std::stop_callback cancel(stop, [&] { context.TryCancel(); });
  const std::unique_ptr<WatchStream> stream =
      connection.queries().WatchFilter(connection.WithMetadata(context), request);
  absl::Status applied;
  for (v1::WatchFilterResponse message;
       applied.ok() && !call.needs_new_call() && stream->Read(&message);) {
    applied = connection.CheckRelease(context);
    if (applied.ok()) applied = ApplyMessage(message, *stream, call);
    if (call.replica_lags() && servers_->pool().size() > 1) applied.Update(StaleReplicaError());
  }
  if (applied.ok() && call.needs_new_call()) {
    context.TryCancel();
    stream->Finish();  // The server did not fail, so its circuit breaker is not told.
    return absl::OkStatus();
  }
  if (!applied.ok()) context.TryCancel();
  const absl::Status ended = connection.HandleStatus(context, stream->Finish());
  if (!applied.ok() && (ended.ok() || absl::IsCancelled(ended))) return applied;
  return ended.ok() ? WatchCall::UnexpectedEvent() : ended;
}

// A sample that cannot be sent is dropped, since the next one is as good.
void Watcher::SendSample(const std::stop_token& stop) {
  const SampledKeys sample = copy_->TakeSample();
  const std::vector<std::string_view> keys(sample.keys.begin(), sample.keys.end());
  v1::QueryRequest request;
  request.set_filter(copy_->filter());
  request.set_model_id(sample.model_id);
  request.set_allow_all_malformed(true);
  for (KeyBatch rest = {keys, sample.scores}; !rest.keys.empty();) {
    rest = PackFront(rest, *request.mutable_batch());
    // This is set, because keys are sampled only once there is a copy.
    const Connection& connection = *watched_server_;
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kSampleTimeout);
    const std::stop_callback cancel(stop, [&] { context.TryCancel(); });
    v1::QueryResponse response;
    if (!connection.queries().Query(connection.WithMetadata(context), request, &response).ok())
      return;
  }
}

}  // namespace plbf::internal
