#include "tests/server/simulation/memory_log.h"

#include <utility>

#include <absl/cleanup/cleanup.h>

#include "core/status/status.h"
#include "server/cluster/log_reader.h"
#include "tests/support/must.h"

namespace plbf {

MemoryLog::MemoryLog(Store& store, ClusterOptions options, Nats::Connect connect, Hooks hooks)
    : store_(store),
      hooks_(std::move(hooks)),
      nats_(std::move(options), std::move(connect)),
      follower_(nats_, blobs_, store, Must(store.View().ReadAppliedState()), incarnation()) {
  store.SetRemoteBlobs(blobs_);
}

void MemoryLog::CatchUp(uint64_t most) {
  while (most > 0 && ApplyNext()) --most;
}

absl::Status MemoryLog::SendHeartbeat(bool periodic) {
  Event event;
  event.mutable_heartbeat()->set_periodic(periodic);
  return Propose(std::move(event)).status();
}

void MemoryLog::Start(StateMachine& machine) {
  machine_ = &machine;
  Join();
}

absl::StatusOr<bool> MemoryLog::AwaitReady() {
  if (!Sync().ok()) return false;
  follower_.BeginServing();
  return true;
}

absl::StatusOr<ApplyResult> MemoryLog::Append(LogEntry proposed) {
  PLBF_RETURN_IF_ERROR(hooks_.send(proposed.event));
  proposed_ = &proposed;
  const absl::Cleanup forget = [this] { proposed_ = nullptr; };
  for (result_.reset(); !result_;) {
    if (!ApplyNext()) return absl::UnavailableError("a checkpoint took the place of the event");
  }
  return *std::move(result_);
}

bool MemoryLog::ApplyNext() {
  LogReader& reader = follower_.reader();
  reader.RaiseHead(Must(reader.link()->Describe(nats_.options().log_stream())).last);
  absl::StatusOr<std::optional<LogEntry>> next = follower_.Next();
  if (absl::IsUnavailable(next.status())) {
    Join();
    next = follower_.Next();
  }
  std::optional<LogEntry> entry = Must(std::move(next));
  if (!entry) return false;

  const bool awaited = proposed_ != nullptr && proposed_->event.id() == entry->event.id();
  if (awaited) entry->preloaded = proposed_->preloaded;
  const ApplyResult result = Must(follower_.Apply(*entry, *machine_));
  if (awaited) result_ = result;
  hooks_.on_applied(*entry, result);
  return true;
}

void MemoryLog::Join() {
  const uint64_t before = applied_sequence();
  Must(follower_.Join(*machine_));
  if (applied_sequence() != before) ++restored_checkpoints_;
}

}  // namespace plbf
