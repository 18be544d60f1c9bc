// What a simulated replica can do in one step.

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/keys/change_table.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "server/builds/build_queue.h"
#include "server/builds/rebuild.h"
#include "server/cluster/failure_detector.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/replica/replica.h"
#include "server/replica/sweeper.h"
#include "server/state/filter_table.h"
#include "server/store/metadata.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulation/key_oracle.h"
#include "tests/server/simulation/node.h"
#include "tests/server/simulation/simulation.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr uint32_t kSegments = 8;

// Nearly all non-keys have the lowest scores, so that the filter is learned. Its rate is capped, so
// that no removed key is a false positive. A loose filter is unlearned, and has many false
// positives.
BuildOptions OptionsFor(bool loose) {
  if (loose) return {.plan = {.fpr = 0.5}, .non_key_histogram = {1}, .replan = Replan::kOff};
  std::vector<uint64_t> non_keys(kSegments);
  non_keys.front() = 1'000'000'000;
  return {.plan = {.fpr = 1e-9, .max_region_fpr = 1e-7}, .non_key_histogram = non_keys};
}

}  // namespace

const std::vector<Simulation::Action>& Simulation::Actions() {
  static const std::vector<Action> actions = {
      {"add", 25, &Simulation::Add},
      {"remove", 10, &Simulation::Remove},
      {"add with details", 10, &Simulation::AddWithDetails},
      {"remove from a source", 7, &Simulation::RemoveFromSource},
      {"let time pass", 3, &Simulation::LetTimePass},
      {"sweep", 5, &Simulation::Sweep},
      {"allow", 7, &Simulation::Allow},
      {"disallow", 4, &Simulation::Disallow},
      {"queue build", 9, &Simulation::QueueBuild},
      {"publish build", 12, &Simulation::PublishBuild},
      {"cancel build", 1, &Simulation::CancelBuild},
      {"compact", 7, &Simulation::Compact},
      {"re-plan", 6, &Simulation::ReplanForDrift},
      {"roll back", 6, &Simulation::RollBack},
      {"drop", 1, &Simulation::Drop},
      {"follow", 12, &Simulation::Follow},
      {"maintain", 14, &Simulation::Maintain},
      {"outlast the others", 1, &Simulation::OutlastTheOthers},
      {"save NATS", 6, &Simulation::SaveNats},
      {"rewind NATS", 1, &Simulation::RewindNats},
      {"crash", 2, &Simulation::Crash}};
  return actions;
}

absl::Status Simulation::Write(Machine& machine, const std::string& filter, KeyOracle::Write what) {
  Replica& replica = *machine.node->replica;
  const FilterHandle found = replica.filters().Find(filter);
  KeyOracle& oracle = oracles_[filter];
  const KeyList keys =
      oracle.BeginWrite(what, 1 + random_.Below(12), found ? found->metadata()->id() : 0, random_);
  const std::string id = random_.Below(4) == 0 ? "" : fmt::format("{:016x}", random_.Next());
  const auto write = [&] {
    return what.of_allowlist
               ? replica.keys().WriteAllowlist(filter, what.kind, keys.batch().keys, id)
               : replica.keys().Write(filter, what.kind, keys.batch(), id);
  };
  absl::StatusOr<Position> written = write();
  if (absl::IsUnavailable(written.status()) && !id.empty()) written = write();  // As clients do.
  // A write of no keys makes no event.
  if (written.ok() && keys.size() > 0 && !machine.has_lost_events()) {
    oracle.Acknowledge(what, keys, *written);
    kept_writes_.push_back(*written);
  }
  return written.status();
}

absl::Status Simulation::Add(Machine& machine, const std::string& filter) {
  return Write(machine, filter, {ChangeKind::kAdd});
}

absl::Status Simulation::Remove(Machine& machine, const std::string& filter) {
  return Write(machine, filter, {ChangeKind::kRemove});
}

KeyList Simulation::SomeSourcedKeys() {
  KeyList keys;
  for (const std::string& key : SourceOracle::Keys().keys()) {
    if (random_.Below(4) == 0) keys.Add(key);
  }
  return KeyOracle::Scored(keys);
}

// Time passes in whole hours, so the real time of a run decides nothing.
absl::Status Simulation::AddWithDetails(Machine& machine, const std::string& filter) {
  WriteDetails details = {.note = std::to_string(trace_.size())};
  if (const uint64_t hours = random_.Below(4); hours < 3) details.ttl_seconds = 3600 * hours + 1800;
  return machine.node->replica->keys()
      .Write(filter, ChangeKind::kAdd, SomeSourcedKeys().batch(), "", details)
      .status();
}

absl::Status Simulation::RemoveFromSource(Machine& machine, const std::string& filter) {
  Replica& replica = *machine.node->replica;
  const KeyList keys = SomeSourcedKeys();
  const std::string source = std::array{"", "added", "added", "x", "y"}[random_.Below(5)];
  PLBF_RETURN_IF_ERROR(replica.keys()
                           .Write(filter, ChangeKind::kRemove, keys.batch(), "", {.source = source})
                           .status());
  return replica.sweeper().SweepKeys(filter, keys.batch()).status();
}

absl::Status Simulation::LetTimePass(Machine& machine, const std::string& /*filter*/) {
  nats_.AdvanceClock(std::chrono::hours(1));
  return machine.node->log.SendHeartbeat(/*periodic=*/true);
}

// The replica's own sweeper would wait for real time to pass.
absl::Status Simulation::Sweep(Machine& machine, const std::string& /*filter*/) {
  Node& node = *machine.node;
  Replica& replica = *node.replica;
  return Sweeper(*node.store, node.log, replica.leases(), replica.filters(), replica.keys())
      .SweepFilters({});
}

absl::Status Simulation::Allow(Machine& machine, const std::string& filter) {
  return Write(machine, filter, {ChangeKind::kAdd, /*of_allowlist=*/true});
}

absl::Status Simulation::Disallow(Machine& machine, const std::string& filter) {
  return Write(machine, filter, {ChangeKind::kRemove, /*of_allowlist=*/true});
}

absl::Status Simulation::QueueBuild(Machine& machine, const std::string& filter) {
  Node& node = *machine.node;
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease, node.replica->leases().Acquire(filter));
  Node::Build build = {lease, {{"default", oracles_[filter].CurrentList()}}};
  for (const char* source : {"x", "y"}) {
    const uint64_t fate = random_.Below(8);
    if (fate < 3) build.sources[source] = SomeSourcedKeys();
    if (fate == 3) build.dropped.emplace_back(source);
  }
  // An earlier upload lacks the keys that were added since, and may be published after this one.
  const bool is_alone = std::ranges::all_of(
      machines_, [](const Machine& other) { return !other.node || other.node->builds.empty(); });
  if (random_.Below(4) == 0 && is_alone) build.dropped.emplace_back("added");
  builds_[BuildIdFor(*lease)] = {build.sources, build.dropped, lease->position().offset()};
  PLBF_RETURN_IF_ERROR(ProposeBuild(node.log, *lease, "", 0).status());
  node.builds.push_back(std::move(build));
  return absl::OkStatus();
}

absl::Status Simulation::PublishBuild(Machine& machine, const std::string& /*filter*/) {
  Node& node = *machine.node;
  if (node.builds.empty()) return absl::NotFoundError("no build is queued here");
  const Node::Build build = std::move(node.builds.front());
  node.builds.erase(node.builds.begin());
  BuildOptions options = OptionsFor(build.lease->filter() == kLooseFilter);
  options.shrink.accept_shrink = true;
  options.drop_sources = build.dropped;
  Upload upload = Must(Upload::Open(options, NewMemoryScratch));
  for (const auto& [name, keys] : build.sources) {
    Must(upload.StartSource(name));
    Must(upload.AddKeys(keys.batch()));
  }
  return BuildAndPublish(*node.replica, {BuildIdFor(*build.lease), *build.lease, upload, options},
                         {});
}

absl::Status Simulation::CancelBuild(Machine& machine, const std::string& /*filter*/) {
  Replica& replica = *machine.node->replica;
  for (const StoredBuild& build : replica.builds().List()) {
    if (!build.info.done())
      return replica.leases().Release(build.lease, absl::CancelledError("on request"));
  }
  return absl::NotFoundError("no build is unfinished");
}

absl::Status Simulation::Compact(Machine& machine, const std::string& filter) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle found, machine.node->replica->filters().Get(filter));
  const auto versions = found->metadata()->versions();
  return machine.node->compactor.TryCompact(
      filter, versions[static_cast<int>(random_.Below(versions.size()))].snapshot().id(), {});
}

// The measurement is made up, since a real one would depend on the timing of the node's reader.
absl::Status Simulation::ReplanForDrift(Machine& machine, const std::string& filter) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle found, machine.node->replica->filters().Get(filter));
  const FilterState now = found->state();
  PLBF_RETURN_IF_ERROR(now.CheckUsable());
  if (!(*now.serving)->recipe().can_replan)
    return absl::FailedPreconditionError("it has no scores");
  Measurement measurement = Measurement::Of(*now.metadata);
  // A cautious version shrinks for low scores, and a learned one grows for high scores.
  const uint64_t segments = (*now.serving)->recipe().cautious ? 1 : 1 + random_.Below(kSegments);
  measurement.plan_for.resize(kSegments);
  std::fill_n(measurement.plan_for.begin(), segments, 2000);
  PLBF_ASSIGN_OR_RETURN(const bool replanned,
                        machine.node->replanner.ReplanNow(filter, measurement, {}));
  if (replanned && (*now.serving)->recipe().cautious) Record("shrunk");
  return absl::OkStatus();
}

absl::Status Simulation::RollBack(Machine& machine, const std::string& filter) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle found, machine.node->replica->filters().Get(filter));
  const auto versions = found->metadata()->versions();
  const uint64_t version = versions[static_cast<int>(random_.Below(versions.size()))].version();
  const auto make_cautious = [&](const VersionMetadata& outdated) {
    return machine.node->replanner.MakeCautious(filter, outdated, {});
  };
  // No other replica runs meanwhile, so a second attempt would lose the same race.
  const std::stop_source one_attempt;
  one_attempt.request_stop();
  return machine.node->replica->versions()
      .Activate(filter, version, make_cautious, one_attempt.get_token())
      .status();
}

absl::Status Simulation::Drop(Machine& machine, const std::string& filter) {
  return machine.node->replica->versions().Drop(filter);
}

absl::Status Simulation::Follow(Machine& machine, const std::string& /*filter*/) {
  machine.node->log.CatchUp(1 + random_.Below(10));
  return absl::OkStatus();
}

absl::Status Simulation::Maintain(Machine& machine, const std::string& /*filter*/) {
  absl::Status outcome;
  for (const MaintenanceTask& task : machine.node->maintenance) {
    if (task.action == "sweep out expired keys") continue;  // See Sweep().
    // Leases are released in the order of their random ids. Faults would make that order matter.
    const bool faults = std::exchange(faults_, faults_ && task.action != "release a lease");
    outcome.Update(task.run({}));
    faults_ = faults;
  }
  return outcome;
}

// The other replicas stay silent for so long that this one takes them for dead.
absl::Status Simulation::OutlastTheOthers(Machine& machine, const std::string& filter) {
  const bool faults = std::exchange(faults_, false);
  for (uint64_t i = 0; i < FailureDetector::kMissedHeartbeats; ++i) {
    machine.node->log.SendHeartbeat(/*periodic=*/true).IgnoreError();  // It may have diverged.
  }
  faults_ = faults;
  return Maintain(machine, filter);
}

absl::Status Simulation::Crash(Machine& machine, const std::string& /*filter*/) {
  machine.dead = true;
  return absl::OkStatus();
}

}  // namespace plbf
