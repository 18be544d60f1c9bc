#ifndef PLBF_SERVER_CLUSTER_LOG_FOLLOWER_H_
#define PLBF_SERVER_CLUSTER_LOG_FOLLOWER_H_

#include <atomic>
#include <cstdint>
#include <optional>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/version_vector.h"
#include "server/cluster/blob_stream.h"
#include "server/cluster/failure_detector.h"
#include "server/cluster/history.h"
#include "server/cluster/log_reader.h"
#include "server/cluster/nats.h"
#include "server/state_machine/state_machine.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// Applies a cluster's log to this replica, one event at a time. It has no thread of its own, so
// that the simulation can drive it step by step. Only one thread may use it, except where noted.
// Errors are as in LogReader.
class LogFollower {
 public:
  // `applied` and `origins` are what the store holds, and `incarnation` is this daemon's.
  LogFollower(Nats& nats, BlobStream& blobs, Store& store, const AppliedState& applied,
              VersionVector origins, uint64_t incarnation);

  // Call it first, and after each error. It reloads `machine` if it restores a checkpoint.
  absl::Status Join(StateMachine& machine);
  // Waits briefly for the next entry. The same entry is returned until it has been applied.
  absl::StatusOr<std::optional<LogEntry>> Next();
  absl::StatusOr<ApplyResult> Apply(const LogEntry& entry, StateMachine& machine);

  uint64_t applied_sequence() const { return applied_.sequence(); }
  LogReader& reader() { return reader_; }

  // These are thread-safe. Until BeginServing(), entries are marked as `catching_up`.
  const History& history() const { return history_; }
  void BeginServing() { serving_ = true; }
  bool serving() const { return serving_; }
  const FailureDetector& detector() const { return detector_; }

 private:
  absl::Status ReloadIfRestored(StateMachine& machine);
  absl::Status SettleDispute(const LogEntry& entry);
  // Returns its argument.
  absl::Status StoreIfDiverged(absl::Status outcome);

  Store& store_;
  const uint64_t incarnation_;
  History history_;
  LogReader reader_;
  FailureDetector detector_;
  AppliedState applied_;     // Of the state in memory. After a restore, the store is ahead of it.
  uint64_t next_audit_ = 0;  // Disputes before this sequence cause no audit.
  std::atomic<bool> serving_ = false;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_LOG_FOLLOWER_H_
