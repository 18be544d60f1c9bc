#include "server/log/journal.h"

#include <algorithm>
#include <string>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"

namespace plbf {

absl::Status Journal::Reload() {
  for (Participant* participant : participants_) PLBF_RETURN_IF_ERROR(participant->Reload());
  return absl::OkStatus();
}

absl::StatusOr<Verdict> Journal::Apply(const Event& event, Step step) {
  step.clock = std::max(store_.mark().clock, TimeOfMicros(event.time_micros()));
  for (Participant* participant : participants_) {
    PLBF_RETURN_IF_ERROR(participant->Prepare(event, step));
    if (step.verdict.refusal.ok()) continue;
    step.write = {};
    step.effects.clear();
    break;
  }
  PLBF_RETURN_IF_ERROR(step.sequence == 0 ? StoreAlone(event, step) : StoreAsReplica(event, step));
  for (const auto& effect : step.effects) effect();
  return std::move(step.verdict);
}

void Journal::Report(event::Beat& beat) const {
  for (const Participant* participant : participants_) participant->Report(beat);
}

absl::Status Journal::StoreAlone(const Event& event, Step& step) {
  if (step.effects.empty()) return absl::OkStatus();
  if (!event.has_take_pin() && !event.has_release_pin()) return store_.Commit(step.write);
  // The next start releases all pins anyway. So a full disk need not keep a build from ending.
  step.write.synced = !step.write.put_builds.empty();
  if (const absl::Status stored = store_.Commit(step.write); !stored.ok() && step.write.synced) {
    spdlog::error("cannot store the end of a build: {}", std::string(stored.message()));
  }
  return absl::OkStatus();
}

absl::Status Journal::StoreAsReplica(const Event& event, Step& step) {
  Mark mark = store_.mark();
  if (mark.cluster == 0) mark.cluster = event.id();
  mark.sequence = step.sequence;
  mark.event = event.id();
  mark.clock = step.clock;
  mark.caught_up |= !step.catching_up;
  const event::Checkpointed& checkpoint = event.checkpointed();
  if (step.verdict.refusal.ok() && checkpoint.sequence() > mark.checkpoint_sequence) {
    mark.checkpoint = {checkpoint.blob(), checkpoint.bytes()};
    mark.checkpoint_sequence = checkpoint.sequence();
  }
  step.write.mark = mark;
  step.write.synced = false;  // What a power cut takes is read from the log again.
  return store_.Commit(step.write);
}

}  // namespace plbf
