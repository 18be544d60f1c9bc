#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/changes/version_vector.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "proto/release.h"
#include "proto/translate.h"
#include "server/log/freshness.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"
#include "server/store/remote_blobs.h"

namespace plbf {
namespace {

using Clock = std::chrono::steady_clock;
using WatchWriter = grpc::ServerWriter<v1::WatchFilterResponse>;

constexpr std::chrono::milliseconds kCaughtUpInterval(500);
constexpr size_t kHashesPerMessage = kChunkBytes / sizeof(KeyHash);

// Returns the view's allowlist. Reading it from the store is slow, so this uses the copy in memory
// if that has the same digest.
absl::StatusOr<Allowlist> AllowlistOf(const FilterView& view, const ServingFilter& filter) {
  Allowlist in_memory = filter.state().allowlist.hashes;
  if (in_memory.digest() == view.allowlist().digest()) return in_memory;
  return view.ReadAllowlist();
}

// Calls `send(piece, is_last)` for pieces that each fit in a message. There is at least one piece.
template <typename Send>
absl::Status ForEachPiece(std::span<const KeyHash> hashes, const Send& send) {
  do {
    const std::span piece = hashes.first(std::min(hashes.size(), kHashesPerMessage));
    hashes = hashes.subspan(piece.size());
    PLBF_RETURN_IF_ERROR(send(piece, hashes.empty()));
  } while (!hashes.empty());
  return absl::OkStatus();
}

// The oldest release whose watchers can read what is sent. Raise it when a snapshot or a message
// changes so that earlier watchers would misread it.
constexpr Release kOldestWatcher = {0, 2};
// Assumed of a watcher that states no release: a library before 0.3, or a stock gRPC client.
constexpr Release kUnstatedRelease = {0, 2};

absl::Status CheckWatcherCanRead(const CallContext& call, const v1::WatchFilterRequest& request,
                                 const Allowlist& allowlist) {
  const bool reads_allowlist = request.has_allowlist_digest() || allowlist.empty();
  if (reads_allowlist && call.caller_release().value_or(kUnstatedRelease) >= kOldestWatcher)
    return absl::OkStatus();
  return absl::FailedPreconditionError(
      fmt::format("this watcher cannot read the filter; upgrade its plbf library to {}{}",
                  ThisRelease().name(), reads_allowlist ? "" : ", or set allowlist_digest"));
}

class Watch {
 public:
  Watch(CallContext& call, const v1::WatchFilterRequest& request, WatchWriter& writer)
      : call_(call), request_(request), writer_(writer) {}

  // Waits for the caller's position, and goes on from its copy if that is of this replica's
  // history. Otherwise the same offsets may hold other changes, so it gets a new snapshot.
  absl::Status Resume(Freshness& freshness) {
    const Position least = FromProto(request_.min_position());
    const absl::Status reached = freshness.CheckCurrent(least.sequence, least.origin);
    if (absl::IsDataLoss(reached)) return absl::OkStatus();
    PLBF_RETURN_IF_ERROR(reached);
    if (request_.event_id() == 0) return absl::OkStatus();
    PLBF_ASSIGN_OR_RETURN(const bool same_history,
                          freshness.HasApplied(request_.sequence(), request_.event_id()));
    if (!same_history) return absl::OkStatus();
    snapshot_id_ = request_.snapshot_id();
    offset_ = request_.offset();
    resumed_digest_ = request_.allowlist_digest();
    return absl::OkStatus();
  }

  absl::Status CatchUp(const Backend& backend, const ServingFilter& filter) {
    const std::chrono::duration<double> as_of =
        Clock::now() - began_ - backend.replica.freshness().staleness();
    PLBF_ASSIGN_OR_RETURN(const FilterView view, backend.View(request_.filter()));
    // The store shows an event a moment before the version vector does.
    PLBF_RETURN_IF_ERROR(backend.replica.freshness().CheckCurrent(view.position().sequence));
    message_.set_sequence(view.position().sequence);
    message_.set_event_id(view.event_id());
    PLBF_ASSIGN_OR_RETURN(allowlist_, AllowlistOf(view, filter));
    PLBF_RETURN_IF_ERROR(CheckWatcherCanRead(call_, request_, allowlist_));
    if (std::exchange(resumed_digest_, std::nullopt) == allowlist_.digest())
      sent_allowlist_ = allowlist_;
    const bool copy_is_usable =
        snapshot_id_ == ServingVersion(view.metadata()).snapshot().id() && sent_allowlist_;
    // If the changes at the caller's offset have been deleted, it starts again from the snapshot.
    if (!copy_is_usable || !SendUpdates(view).ok()) {
      PLBF_RETURN_IF_ERROR(ExplainDeletedBlob(SendSnapshot(view)));
      PLBF_RETURN_IF_ERROR(SendUpdates(view));
    }
    return SendCaughtUp(backend.replica.freshness(), view.position(), as_of.count());
  }

 private:
  absl::Status SendCaughtUp(const Freshness& freshness, Position position, double call_seconds) {
    v1::WatchFilterResponse::CaughtUp& caught_up = *message_.mutable_caught_up();
    caught_up.Clear();
    caught_up.set_call_seconds(call_seconds);
    caught_up.set_origin(position.origin);
    caught_up.set_allowlist_revision(position.allowlist_revision);
    VersionVector origins = freshness.OriginsAfter(origins_sent_);
    // A restored checkpoint may reach further back.
    if (origins.complete_from < std::exchange(origins_from_, origins.complete_from))
      origins = freshness.OriginsAfter(0);
    caught_up.set_origins_from(origins.complete_from);
    for (const auto& [origin, sequence] : origins.latest) {
      (*caught_up.mutable_origins())[origin] = sequence;
      origins_sent_ = std::max(origins_sent_, sequence);
    }
    return Send();
  }

  absl::Status SendSnapshot(const FilterView& view) {
    const VersionMetadata& version = ServingVersion(view.metadata());
    snapshot_id_ = version.snapshot().id();
    sent_allowlist_ = Allowlist();
    offset_ = version.offset();
    v1::WatchFilterResponse::Snapshot& snapshot = *message_.mutable_snapshot();
    snapshot.set_id(snapshot_id_);
    snapshot.set_version(version.version());
    *snapshot.mutable_position() = ToProto(Position{view.metadata().id(), offset_});
    snapshot.set_size_bytes(version.snapshot().bytes());
    PLBF_RETURN_IF_ERROR(Send());

    const VersionBlobs blobs = view.BlobsOf(version);
    PLBF_RETURN_IF_ERROR(CopyBlob(blobs.snapshot, [&](std::string_view chunk) {
      message_.set_chunk(chunk.data(), chunk.size());
      return Send();
    }));
    return ReadChanges(blobs.changes, [&](const Change& change) { return SendChange(change, 0); });
  }

  // The watcher applies each message at once. So newly allowed keys are sent first, and keys that
  // left the allowlist last. Otherwise it could briefly say "maybe" to a key that always got "no"
  // from the server.
  absl::Status SendUpdates(const FilterView& view) {
    const bool list_changed = sent_allowlist_->digest() != allowlist_.digest();
    if (list_changed)
      PLBF_RETURN_IF_ERROR(
          SendAllowlistChanges(/*removed=*/false, allowlist_.Without(*sent_allowlist_)));
    PLBF_RETURN_IF_ERROR(view.ChangesSince(offset_, view.metadata().serving_version())(
        [&](const Change& change) { return SendChange(change, change.hashes.size()); }));
    if (list_changed)
      PLBF_RETURN_IF_ERROR(
          SendAllowlistChanges(/*removed=*/true, sent_allowlist_->Without(allowlist_)));
    sent_allowlist_ = allowlist_;
    return absl::OkStatus();
  }

  absl::Status SendAllowlistChanges(bool removed, const Allowlist& changed) {
    if (changed.empty()) return absl::OkStatus();
    return ForEachPiece(changed.hashes(), [&](std::span<const KeyHash> piece, bool /*is_last*/) {
      v1::WatchFilterResponse::AllowlistChanges& changes = *message_.mutable_allowlist_changes();
      changes.set_removed(removed);
      changes.set_hashes(piece.data(), piece.size_bytes());
      return Send();
    });
  }

  // The offset moves with the last piece, since a watch can be resumed only between changes.
  absl::Status SendChange(const Change& change, uint64_t advance) {
    const bool has_effect = change.effect() != ChangeKind::kNone;
    return ForEachPiece(std::span(change.hashes).first(has_effect ? change.hashes.size() : 0),
                        [&](std::span<const KeyHash> piece, bool is_last) {
                          if (is_last) offset_ += advance;
                          v1::WatchFilterResponse::Changes& changes = *message_.mutable_changes();
                          changes.set_removed(change.kind == ChangeKind::kRemove);
                          changes.set_hashes(piece.data(), piece.size_bytes());
                          changes.set_offset(offset_);
                          return Send();
                        });
  }

  absl::Status Send() const {
    return call_.Write(writer_, message_) ? absl::OkStatus()
                                          : absl::CancelledError("the watcher has disconnected");
  }

  const Clock::time_point began_ = Clock::now();
  CallContext& call_;
  const v1::WatchFilterRequest& request_;
  WatchWriter& writer_;
  uint64_t snapshot_id_ = 0;
  uint64_t offset_ = 0;
  Allowlist allowlist_;                      // Of the view that is being sent.
  std::optional<Allowlist> sent_allowlist_;  // What the caller has, if that is known.
  std::optional<uint64_t> resumed_digest_;   // Of the caller's allowlist, until the first catch-up.
  uint64_t origins_sent_ = 0;  // The caller has the version vector up to this sequence.
  uint64_t origins_from_ = 0;
  v1::WatchFilterResponse message_;
};

}  // namespace

absl::Status SendWatch(CallContext& call, const v1::WatchFilterRequest& request,
                       WatchWriter& writer) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  Watch watch(call, request, writer);
  PLBF_RETURN_IF_ERROR(watch.Resume(backend->replica.freshness()));
  for (;;) {
    PLBF_RETURN_IF_ERROR(call.Readmit());
    PLBF_RETURN_IF_ERROR(call.Authorize(request.filter()).status());
    PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, backend->FindToQuery(request.filter(), {}));
    const uint64_t updates = filter->state().updates;
    PLBF_RETURN_IF_ERROR(watch.CatchUp(*backend, *filter));
    filter->AwaitUpdate(updates, kCaughtUpInterval);
  }
}

}  // namespace plbf
