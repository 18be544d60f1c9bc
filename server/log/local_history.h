#ifndef PLBF_SERVER_LOG_LOCAL_HISTORY_H_
#define PLBF_SERVER_LOG_LOCAL_HISTORY_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/version_vector.h"
#include "core/parallel/mutex.h"
#include "server/log/freshness.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

AppliedState StandaloneAppliedState(uint64_t sequence, uint64_t origin, uint64_t origins_from);

// Numbers the events of a standalone daemon, and knows which positions are of its history. Each
// start has a new origin, so a folder that was restored from a copy never repeats a position.
// Thread-safe, but only one commit may be under way.
class LocalHistory final : public Freshness {
 public:
  // Continues the history that the store holds.
  static absl::StatusOr<std::unique_ptr<LocalHistory>> Open(Store& store);

  // Gives the entries their sequences and origin. Returns what must be stored with their writes.
  StoreWrite BeginCommit(std::span<LogEntry> entries);
  // Call it once the entries are applied, or have changed nothing.
  void EndCommit(bool stored);

  absl::Status CheckCurrent(uint64_t sequence, uint64_t origin) override;
  absl::StatusOr<bool> HasApplied(uint64_t sequence, uint64_t event_id) override;
  VersionVector OriginsAfter(uint64_t sequence) const override;

 private:
  LocalHistory(uint64_t origin, uint64_t sequence, VersionVector earlier);

  bool AwaitSequence(uint64_t sequence);

  const uint64_t origin_;
  const uint64_t start_;         // The last sequence of earlier origins.
  const VersionVector earlier_;  // Up to `start_`.
  std::atomic<uint64_t> applied_ = start_;

  Mutex mutex_;
  ConditionVariable commit_ended_;
  uint64_t committing_ PLBF_GUARDED_BY(mutex_) = start_;  // `applied_`, between commits.
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LOCAL_HISTORY_H_
