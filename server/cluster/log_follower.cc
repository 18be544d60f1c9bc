#include "server/cluster/log_follower.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/base/log_errors.h"
#include "server/state_machine/event.pb.h"
#include "server/store/read_view.h"

namespace plbf {
namespace {

// An audit reads the whole log, and a proposer that has diverged may send several events.
constexpr uint64_t kEventsBetweenAudits = 50;

// No event may be skipped, so the follower tries again after any error of the store.
template <typename Result>
Result OrUnavailable(Result result) {
  return result.ok() ? std::move(result) : absl::UnavailableError(result.status().message());
}

AppliedState After(AppliedState applied, const LogEntry& entry, bool accepted) {
  if (applied.cluster() == 0) applied.set_cluster(entry.event.id());
  applied.set_sequence(entry.sequence);
  applied.set_event(entry.event.id());
  applied.set_clock_micros(MicrosOf(entry.time));
  if (!entry.catching_up) applied.set_caught_up(true);
  applied.clear_divergence();  // Join() has disproved it.
  const event::Checkpointed& checkpoint = entry.event.checkpointed();
  if (accepted && checkpoint.sequence() > applied.checkpoint_sequence()) {
    *applied.mutable_checkpoint() = MakeBlobRef(checkpoint.blob(), checkpoint.bytes());
    applied.set_checkpoint_sequence(checkpoint.sequence());
  }
  return applied;
}

}  // namespace

LogFollower::LogFollower(Nats& nats, BlobStream& blobs, Store& store, const AppliedState& applied,
                         VersionVector origins, uint64_t incarnation)
    : store_(store),
      incarnation_(incarnation),
      reader_(nats, blobs, store, history_),
      applied_(applied) {
  history_.Reset(applied, std::move(origins));
}

absl::Status LogFollower::Join(StateMachine& machine) {
  PLBF_RETURN_IF_ERROR(ReloadIfRestored(machine));  // An earlier reload may have failed.
  PLBF_RETURN_IF_ERROR(StoreIfDiverged(reader_.Join(applied_)));
  return ReloadIfRestored(machine);
}

absl::Status LogFollower::ReloadIfRestored(StateMachine& machine) {
  PLBF_ASSIGN_OR_RETURN(AppliedState stored, OrUnavailable(store_.View().ReadAppliedState()));
  if (stored.sequence() == applied_.sequence()) return absl::OkStatus();

  spdlog::info("restored the cluster's checkpoint at event {}", stored.sequence());
  PLBF_ASSIGN_OR_RETURN(VersionVector origins, OrUnavailable(store_.View().ReadOrigins()));
  detector_.Reset();
  history_.Reset(stored, std::move(origins));
  PLBF_RETURN_IF_ERROR(machine.Reload(/*load_snapshots=*/false));
  applied_ = std::move(stored);
  return absl::OkStatus();
}

absl::StatusOr<std::optional<LogEntry>> LogFollower::Next() {
  absl::StatusOr<std::optional<Event>> event = reader_.AwaitNext();
  PLBF_RETURN_IF_ERROR(StoreIfDiverged(event.status()));
  if (!*event) return std::nullopt;
  LogEntry entry = {.event = **std::move(event), .sequence = applied_.sequence() + 1};
  entry.origin = history_.OriginOf(entry.event);
  entry.time = TimeOfMicros(std::max(applied_.clock_micros(), entry.event.time_micros()));
  entry.own = entry.event.incarnation() == incarnation_;
  entry.catching_up = !serving_;
  if (entry.sequence >= next_audit_ && history_.Disputes(entry)) {
    PLBF_RETURN_IF_ERROR(StoreIfDiverged(SettleDispute(entry)));
  }
  return entry;
}

// Two replicas have different histories, and the log shows which of them is wrong.
absl::Status LogFollower::SettleDispute(const LogEntry& entry) {
  PLBF_ASSIGN_OR_RETURN(const bool agrees, reader_.Audit());
  next_audit_ = entry.sequence + kEventsBetweenAudits;
  spdlog::warn("event {} is from a replica with another history, so NATS has lost events; {}",
               entry.sequence,
               agrees ? "this replica agrees with the log"
                      : "the log's checkpoint is too old to show which replica is right");
  return absl::OkStatus();
}

// The proof may not be at hand after a restart, so it is stored.
absl::Status LogFollower::StoreIfDiverged(absl::Status outcome) {
  if (!IsDiverged(outcome) || !applied_.divergence().empty()) return outcome;
  applied_.set_divergence(std::string(outcome.message()));
  const absl::Status stored = store_.Commit({{.applied = applied_}}, Durability::kSynced);
  if (!stored.ok())
    spdlog::error("cannot store that this replica has diverged: {}", std::string(stored.message()));
  return outcome;
}

absl::StatusOr<ApplyResult> LogFollower::Apply(const LogEntry& entry, StateMachine& machine) {
  // This comes first, so that a new lease never seems to belong to a dead proposer.
  detector_.RecordEvent(entry);
  const auto persist = [&](const std::vector<Transaction>& transactions) {
    const Transaction& transaction = transactions.front();
    StoreWrite write = transaction.write.value_or(StoreWrite());
    write.applied =
        After(applied_, entry, transaction.result.refusal.ok() && !history_.Disputes(entry));
    history_.PrepareNext(entry, write);
    // What a power cut takes from the store is read from the log again.
    PLBF_RETURN_IF_ERROR(store_.Commit({write}, Durability::kUnsynced));
    // This comes before the effects, so that any position that a query returns is in the history.
    history_.Advance(write);
    applied_ = *std::move(write.applied);
    return absl::OkStatus();
  };
  PLBF_ASSIGN_OR_RETURN(std::vector<ApplyResult> results,
                        OrUnavailable(machine.Apply({&entry, 1}, persist)));

  if (entry.own && entry.event.heartbeat().periodic()) detector_.RecordOwnHeartbeat();
  return std::move(results.front());
}

}  // namespace plbf
