#include "server/log/local_history.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf {

AppliedState StandaloneAppliedState(uint64_t sequence, uint64_t origin, uint64_t origins_from) {
  AppliedState applied;
  applied.set_sequence(sequence);
  applied.set_origin(origin);
  // An origin has one event at a sequence, so it can stand for that event's id. The version vector
  // then recognizes a watcher's last event, however old that is.
  applied.set_event(origin);
  applied.set_origins_from(origins_from);
  return applied;
}

absl::StatusOr<std::unique_ptr<LocalHistory>> LocalHistory::Open(Store& store) {
  PLBF_ASSIGN_OR_RETURN(AppliedState applied, store.View().ReadAppliedState());
  PLBF_ASSIGN_OR_RETURN(VersionVector earlier, store.View().ReadOrigins());
  if (earlier.complete_from == 0) earlier.complete_from = applied.sequence() + 1;
  const uint64_t origin = NewId();
  if (const std::optional<uint64_t> oldest = earlier.DisplacedBy(origin)) {
    const uint64_t forgotten = earlier.latest.extract(*oldest).mapped();
    earlier.complete_from = std::max(earlier.complete_from, forgotten + 1);
    applied.set_origins_from(earlier.complete_from);
    PLBF_RETURN_IF_ERROR(
        store.Commit({{.applied = applied, .delete_origins = {*oldest}}}, Durability::kUnsynced));
  }
  return std::unique_ptr<LocalHistory>(
      new LocalHistory(origin, applied.sequence(), std::move(earlier)));
}

LocalHistory::LocalHistory(uint64_t origin, uint64_t sequence, VersionVector earlier)
    : origin_(origin), start_(sequence), earlier_(std::move(earlier)) {}

StoreWrite LocalHistory::BeginCommit(std::span<LogEntry> entries) {
  const MutexLock lock(mutex_);
  for (LogEntry& entry : entries) {
    entry.sequence = ++committing_;
    entry.origin = origin_;
    entry.event.set_origin(origin_);
  }
  return {.applied = StandaloneAppliedState(committing_, origin_, earlier_.complete_from),
          .put_origins = {{origin_, committing_}}};
}

void LocalHistory::EndCommit(bool stored) {
  const MutexLock lock(mutex_);
  if (stored) applied_ = committing_;
  committing_ = applied_;
  commit_ended_.notify_all();
}

// A watcher learns of a commit from the store, a moment before the commit ends.
bool LocalHistory::AwaitSequence(uint64_t sequence) {
  if (sequence <= applied_) return true;
  MutexLock lock(mutex_);
  commit_ended_.wait(
      lock, [&]() PLBF_REQUIRES(mutex_) { return sequence <= applied_ || sequence > committing_; });
  return sequence <= applied_;
}

absl::Status LocalHistory::CheckCurrent(uint64_t sequence, uint64_t origin) {
  if (AwaitSequence(sequence) && (origin == origin_ || !earlier_.Lacks(origin, sequence)))
    return absl::OkStatus();
  return absl::DataLossError(
      "this daemon does not have the write at min_position: its data folder was restored or "
      "replaced, or the write was made to another daemon; write the keys again");
}

absl::StatusOr<bool> LocalHistory::HasApplied(uint64_t sequence, uint64_t event_id) {
  return event_id == origin_ || earlier_.Has(event_id, sequence);
}

VersionVector LocalHistory::OriginsAfter(uint64_t sequence) const {
  VersionVector changed = earlier_.After(sequence);
  const uint64_t applied = applied_;
  if (applied > std::max(start_, sequence)) changed.latest[origin_] = applied;
  return changed;
}

}  // namespace plbf
