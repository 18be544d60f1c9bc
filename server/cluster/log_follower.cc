#include "server/cluster/log_follower.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/state_machine/event.pb.h"

namespace plbf {
namespace {

// No event may be skipped, so the follower tries again after any error of the store.
template <typename Result>
Result OrUnavailable(Result result) {
  return result.ok() ? std::move(result) : absl::UnavailableError(result.status().message());
}

AppliedState After(AppliedState applied, const LogEntry& entry, const ApplyResult& result) {
  if (applied.cluster == 0) applied.cluster = entry.event.id();
  applied.sequence = entry.sequence;
  applied.event = entry.event.id();
  applied.clock = entry.time;
  applied.caught_up |= !entry.catching_up;
  const event::Checkpointed& checkpoint = entry.event.checkpointed();
  if (result.refusal.ok() && checkpoint.sequence() > applied.checkpoint_sequence) {
    applied.checkpoint = {checkpoint.blob(), checkpoint.bytes()};
    applied.checkpoint_sequence = checkpoint.sequence();
  }
  return applied;
}

}  // namespace

absl::Status LogFollower::Join(StateMachine& machine) {
  PLBF_ASSIGN_OR_RETURN(AppliedState stored, OrUnavailable(store_.View().ReadAppliedState()));
  PLBF_RETURN_IF_ERROR(reader_.Join(stored));
  PLBF_ASSIGN_OR_RETURN(stored, OrUnavailable(store_.View().ReadAppliedState()));
  if (stored.sequence == applied_.sequence) return absl::OkStatus();

  spdlog::info("restored the cluster's checkpoint at event {}", stored.sequence);
  detector_.Reset();
  PLBF_RETURN_IF_ERROR(machine.Reload());
  applied_ = stored;
  return absl::OkStatus();
}

absl::StatusOr<std::optional<LogEntry>> LogFollower::Next() {
  PLBF_ASSIGN_OR_RETURN(std::optional<Event> event, reader_.Await(applied_.sequence + 1));
  if (!event) return std::nullopt;
  LogEntry entry = {.sequence = applied_.sequence + 1,
                    .time = std::max(applied_.clock, TimeOfMicros(event->time_micros())),
                    .own = event->incarnation() == incarnation_,
                    .catching_up = !serving_};
  entry.event = *std::move(event);
  return entry;
}

absl::StatusOr<ApplyResult> LogFollower::Apply(const LogEntry& entry, StateMachine& machine) {
  // This comes first, so that a new lease never seems to belong to a dead proposer.
  detector_.RecordEvent(entry.event.incarnation(), entry.event.feature_level());
  AppliedState next;
  const auto persist = [&](const std::vector<Transaction>& transactions) {
    StoreWrite write = transactions.front().write.value_or(StoreWrite());
    write.applied = next = After(applied_, entry, transactions.front().result);
    // What a power cut takes from the store is read from the log again.
    return store_.Commit({write}, Durability::kUnsynced);
  };
  PLBF_ASSIGN_OR_RETURN(std::vector<ApplyResult> results,
                        OrUnavailable(machine.Apply({&entry, 1}, persist)));

  applied_ = next;
  if (entry.own && entry.event.heartbeat().periodic()) detector_.RecordOwnHeartbeat();
  return std::move(results.front());
}

}  // namespace plbf
