#include "client/library/watch_call.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "client/library/reported_staleness.h"
#include "core/changes/change.h"
#include "core/changes/live_filter.h"
#include "core/changes/version_vector.h"
#include "core/filter/filter.h"
#include "core/filter/snapshot.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf::internal {
namespace {

absl::StatusOr<std::vector<KeyHash>> HashesOf(std::string_view bytes) {
  if (bytes.size() % sizeof(KeyHash) != 0) return WatchCall::UnexpectedEvent();
  std::vector<KeyHash> hashes(bytes.size() / sizeof(KeyHash));
  bytes.copy(reinterpret_cast<char*>(hashes.data()), bytes.size());
  return hashes;
}

std::shared_ptr<const VersionVector> Merged(VersionVector origins,
                                            const WatchCall::CaughtUp& changed) {
  origins.complete_from = changed.origins_from;
  for (const auto& [origin, sequence] : changed.origins) origins.latest[origin] = sequence;
  std::erase_if(origins.latest,
                [&](const auto& entry) { return entry.second < origins.complete_from; });
  return std::make_shared<VersionVector>(std::move(origins));
}

}  // namespace

WatchCall::WatchCall(WatchedCopy& copy)
    : copy_(copy), state_(*copy.state()), clock_(Clock::now()) {}

absl::Status WatchCall::OnSnapshot(uint64_t id, uint64_t version, Position position,
                                   uint64_t size_bytes, ByteSource chunks) {
  PLBF_ASSIGN_OR_RETURN(Filter filter, ReadSnapshot(std::move(chunks), size_bytes));
  state_ = {.filter = std::make_shared<LiveFilter>(std::move(filter)),
            .snapshot_id = id,
            .version = version,
            .position = position,
            .origins = state_.origins};  // They last for the call.
  catching_up_ = true;
  return absl::OkStatus();
}

absl::Status WatchCall::OnChanges(Event event, bool removed, std::string_view hashes,
                                  uint64_t offset) {
  if (!state_.filter) return UnexpectedEvent();
  Change change = {.kind = removed ? ChangeKind::kRemove : ChangeKind::kAdd};
  PLBF_ASSIGN_OR_RETURN(change.hashes, HashesOf(hashes));
  state_.filter->Apply(change);
  state_.position.offset = offset;
  if (!catching_up_) Publish(event, std::nullopt);
  return absl::OkStatus();
}

absl::Status WatchCall::OnAllowlistChanges(Event event, bool removed, std::string_view hashes) {
  if (!state_.filter) return UnexpectedEvent();
  PLBF_ASSIGN_OR_RETURN(std::vector<KeyHash> changed_hashes, HashesOf(hashes));
  const Allowlist changed(std::move(changed_hashes));
  state_.allowlist = removed ? state_.allowlist.Without(changed) : state_.allowlist.With(changed);
  if (!catching_up_) Publish(event, std::nullopt);
  return absl::OkStatus();
}

absl::Status WatchCall::OnCaughtUp(Event event, const CaughtUp& caught_up) {
  if (!state_.filter) return UnexpectedEvent();
  state_.position.sequence = event.sequence;
  state_.position.origin = caught_up.origin;
  state_.position.allowlist_revision = caught_up.allowlist_revision;
  state_.origins = Merged(lag_counts_from_ ? *state_.origins : VersionVector(), caught_up);

  const Clock::time_point now = Clock::now();
  const Clock::time_point as_of = clock_.ToLocalTime(caught_up.call_seconds, now);
  Publish(event, as_of);
  if (std::exchange(catching_up_, false) || !lag_counts_from_) lag_counts_from_ = now;
  replica_lags_ = now > std::max(as_of, *lag_counts_from_) + kMaxReplicaLag;
  return absl::OkStatus();
}

absl::Status WatchCall::UnexpectedEvent() {
  return absl::InternalError("the server sent an unexpected event, or ended the watch");
}

void WatchCall::Publish(Event event, std::optional<Clock::time_point> caught_up_at) {
  state_.last_sequence = event.sequence;
  state_.last_event_id = event.id;
  copy_.Publish(state_, caught_up_at);
}

}  // namespace plbf::internal
