// NATS goes back to an earlier copy of its disks, and the replicas must notice.

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "core/changes/version_vector.h"
#include "plbf/filter_info.h"
#include "server/base/log_errors.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/envelope.h"
#include "server/cluster/history.h"
#include "tests/server/simulation/simulation.h"
#include "tests/support/must.h"

namespace plbf {

absl::Status Simulation::SaveNats(Machine& /*machine*/, const std::string& /*filter*/) {
  nats_.Save();
  return absl::OkStatus();
}

absl::Status Simulation::RewindNats(Machine& /*machine*/, const std::string& /*filter*/) {
  // A version whose blobs are lost before it is published has no copy once its replica resyncs.
  const bool keep_blobs = std::ranges::count(machines_, true, &Machine::busy) > 1;
  if (!nats_.RollBack(keep_blobs)) return absl::NotFoundError("there is no copy");
  const uint64_t last = Must(link_->Describe(ClusterOptions().log_stream())).last;
  late_events_.clear();  // A restart ends the connections that they were on.

  state_by_sequence_.erase(state_by_sequence_.upper_bound(last), state_by_sequence_.end());
  std::erase_if(position_by_request_,
                [&](const auto& entry) { return entry.second.sequence > last; });
  for (auto& [name, oracle] : oracles_) oracle.ForgetAfter(last);
  for (auto& [name, history] : source_oracles_)
    history.erase(history.upper_bound(last), history.end());
  const auto is_lost = [&](const Position& write) { return write.sequence > last; };
  std::vector<Position> lost;
  std::ranges::copy_if(kept_writes_, std::back_inserter(lost), is_lost);
  for (Machine& machine : machines_) {
    if (machine.applied <= last) continue;
    machine.first_lost_event = std::min(machine.first_lost_event, last + 1);
    for (const Position& write : lost)
      machine.first_lost_write = std::min(machine.first_lost_write, write.sequence);
  }
  lost_writes_.insert(lost_writes_.end(), lost.begin(), lost.end());
  std::erase_if(kept_writes_, is_lost);

  // The same power cut may stop the replicas, which then find a log that is only too short.
  if (random_.Below(2) == 0) return absl::OkStatus();
  for (Machine& machine : machines_) {
    machine.dead = true;
    if (machine.node && !machine.busy) Stop(machine);
  }
  return absl::OkStatus();
}

bool Simulation::TrackHistory(Machine& machine, const LogEntry& entry) {
  const absl::StatusOr<std::string> stored =
      link_->Get(ClusterOptions().log_stream(), entry.sequence);
  // An announcement from before a rewind may still be waiting.
  const bool in_log = stored.ok() && Must(DecodeEvent(*stored)).id() == entry.event.id();
  Require(!in_log || !machine.has_lost_events(),
          fmt::format("{} applied event {} after a lost one", machine.name, entry.sequence));
  if (!in_log) machine.first_lost_event = std::min(machine.first_lost_event, entry.sequence);
  machine.applied = entry.sequence;
  return in_log;
}

void Simulation::TrackRestore(Machine& machine, uint64_t sequence) {
  Require(machine.applied < machine.first_lost_write,
          machine.name + " replaced its copy of a lost write with a checkpoint");
  Record("restored checkpoint");
  machine.SetApplied(0);
  machine.SetApplied(sequence);
}

void Simulation::ResyncIfStuck(Machine& machine) {
  const absl::Status error = machine.node->log.error();
  if (error.ok()) return;
  Require(machine.has_lost_events(), machine.name + " stopped wrongly: " + error.ToString());
  if (IsShortLog(error) && faults_ && random_.Below(3) > 0) return;
  Record(IsDiverged(error) ? "resync after a proof" : "resync after a short log");
  Wipe(machine);
}

void Simulation::CheckPositions(const Machine& machine) {
  const History& history = machine.node->log.history();
  const VersionVector origins = history.OriginsAfter(0);  // Watchers have only this.
  for (const Position& write : kept_writes_) {
    if (write.sequence > machine.applied) continue;
    Require(!history.Lacks(write.origin, write.sequence) &&
                !origins.Lacks(write.origin, write.sequence),
            fmt::format("{} denies the write at event {}", machine.name, write.sequence));
  }
  for (const Position& write : lost_writes_) {
    if (write.sequence > machine.applied) continue;
    Require(
        history.Lacks(write.origin, write.sequence) && origins.Lacks(write.origin, write.sequence),
        fmt::format("{} claims the lost write at event {}", machine.name, write.sequence));
    ++counts_["checked lost write"];
  }
}

}  // namespace plbf
