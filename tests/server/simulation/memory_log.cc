#include "tests/server/simulation/memory_log.h"

#include <utility>

#include <absl/cleanup/cleanup.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/base/log_errors.h"
#include "server/cluster/log_reader.h"
#include "server/cluster/snapshot_loader.h"
#include "tests/support/must.h"

namespace plbf {

MemoryLog::MemoryLog(Store& store, ClusterOptions options, Nats::Connect connect, Hooks hooks)
    : store_(store),
      hooks_(std::move(hooks)),
      nats_(std::move(options), std::move(connect)),
      follower_(nats_, blobs_, store, Must(store.View().ReadAppliedState()),
                Must(store.View().ReadOrigins()), incarnation()) {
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

absl::Status MemoryLog::LoadSnapshots() {
  absl::Status outcome;
  for (const FilterHandle& filter : machine_->state().filters.List())
    outcome.Update(LoadSnapshot(store_, *machine_, filter, /*max_staleness=*/{}, {}));
  return outcome;
}

std::vector<MaintenanceTask> MemoryLog::MaintenanceTasks(LeaseManager& leases) {
  std::vector<MaintenanceTask> tasks =
      ClusterMaintenanceTasks({nats_, blobs_, store_, *this, leases, *machine_});
  tasks.push_back(
      {"load a snapshot", {}, [this](const std::stop_token&) { return LoadSnapshots(); }});
  return tasks;
}

void MemoryLog::Start(StateMachine& machine) {
  machine_ = &machine;
  Join();
}

absl::StatusOr<bool> MemoryLog::AwaitReady() {
  if (!Sync().ok()) return false;
  LoadSnapshots().IgnoreError();
  follower_.BeginServing();
  return true;
}

absl::StatusOr<ApplyResult> MemoryLog::Append(LogEntry proposed) {
  if (IsShortLog(error_)) Join();
  if (!error_.ok()) return absl::UnavailableError(error_.message());
  history().Stamp(origin_, proposed.event);
  proposed_ = &proposed;
  result_.reset();
  const absl::Cleanup forget = [this] { proposed_ = nullptr; };
  if (absl::Status sent = hooks_.send(proposed.event); !sent.ok()) {
    origin_ = NewId();
    return sent;
  }
  while (!result_) {
    if (!ApplyNext()) return absl::UnavailableError("the event did not come back");
  }
  return *std::move(result_);
}

bool MemoryLog::ApplyNext() {
  if (IsShortLog(error_)) Join();
  if (!error_.ok()) return false;
  LogReader& reader = follower_.reader();
  reader.RaiseHead(Must(reader.link()->Describe(nats_.options().log_stream())).last);
  absl::StatusOr<std::optional<LogEntry>> next = follower_.Next();
  if (absl::IsUnavailable(next.status())) {
    Join();
    if (!error_.ok()) return false;
    next = follower_.Next();
  }
  if (IsDiverged(next.status())) {
    error_ = next.status();
    return false;
  }
  std::optional<LogEntry> entry = Must(std::move(next));
  if (!entry) return false;

  const bool awaited = proposed_ != nullptr && proposed_->event.id() == entry->event.id();
  if (awaited) entry->preloaded = proposed_->preloaded;
  const ApplyResult result = Must(follower_.Apply(*entry, *machine_));
  if (awaited) result_ = result;
  time_ = reader.link()->TimeOf(nats_.options().log_stream(), entry->sequence).value_or(time_);
  hooks_.on_applied(*entry, result);
  return true;
}

void MemoryLog::Join() {
  const uint64_t before = applied_sequence();
  origin_ = NewId();
  error_ = follower_.Join(*machine_);
  if (!IsDiverged(error_) && !IsShortLog(error_)) Must(error_);
  if (applied_sequence() != before) hooks_.on_restored(applied_sequence());
}

}  // namespace plbf
