#include "tests/server/simulation/simulation.h"

#include <future>
#include <set>
#include <stdexcept>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <rocksdb/iterator.h>

#include "core/bytes/checksum.h"
#include "core/filter/names.h"
#include "core/keys/key_hash.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/envelope.h"
#include "server/replica/replica.h"
#include "server/state/exact_query.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"
#include "server/store/store.h"
#include "tests/server/simulated_disk.h"
#include "tests/server/simulation/memory_log.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

// The part of the state in memory that must be the same on every replica.
std::string DescribeState(Replica& replica) {
  std::set<std::string> lines;
  for (const FilterHandle& filter : replica.filters().List()) {
    const FilterState status = filter->state();
    lines.insert(fmt::format(
        "filter {}: head {}, metadata {:x}, allowlist {:x} at {}", status.metadata->name(),
        status.head, HashKey(status.metadata->SerializeAsString()).low,
        status.allowlist.hashes.digest(), status.allowlist.metadata.revision()));
  }
  for (const Lease& lease : replica.leases().table().List()) {
    lines.insert(fmt::format("lease {:x} of '{}' at {}", lease.id(), lease.filter(),
                             lease.position().offset()));
  }
  for (const StoredBuild& build : replica.builds().List()) {
    lines.insert(fmt::format("build {}: {}", build.number, NameOf(build.info.state)));
  }
  return fmt::format("{}", fmt::join(lines, "; "));
}

// Covers everything in the store but the blobs and the AppliedState.
uint64_t DigestOf(const Store& store) {
  Checksum digest;
  const ReadView view = store.View();
  const std::unique_ptr<rocksdb::Iterator> entry = view.NewIterator();
  for (entry->Seek(layout::EndOf(layout::kBlobs)); entry->Valid(); entry->Next()) {
    if (entry->key() == layout::kAppliedState) continue;
    digest.Add(entry->key().ToStringView());
    digest.Add(entry->value().ToStringView());
  }
  return digest.value();
}

}  // namespace

void Simulation::Require(bool condition, const std::string& otherwise) {
  if (!condition) throw std::runtime_error(otherwise);
}

Simulation::~Simulation() {
  for (Machine& machine : machines_) {
    machine.dead = true;
    machine.node.reset();
  }
}

void Simulation::Run(int steps) {
  for (Machine& machine : machines_) Start(machine);
  for (int step = 0; step < steps; ++step) {
    Step();
    CheckAnswers();
  }
  Recover();
}

void Simulation::Step() {
  if (random_.Below(8) == 0) DeliverLateEvent();
  Machine& machine = machines_[random_.Below(machines_.size())];
  if (machine.busy) return;
  if (!machine.node) {
    if (random_.Below(8) == 0) Start(machine);  // It often stays down until the log is trimmed.
    return;
  }

  uint64_t total_weight = 0;
  for (const Action& action : Actions()) total_weight += action.weight;
  auto action = Actions().begin();
  for (uint64_t rest = random_.Below(total_weight); rest >= action->weight; ++action)
    rest -= action->weight;
  const std::string filter = random_.Below(4) == 0 ? kLooseFilter : "a";

  trace_.push_back(fmt::format("{} begins {} on '{}'", machine.name, action->name, filter));
  machine.busy = true;
  const bool ready = machine.node->log.serving() || Must(machine.node->log.AwaitReady());
  const absl::Status outcome =
      ready ? (this->*action->run)(machine, filter) : absl::UnavailableError("it is not ready");
  machine.busy = false;
  trace_.push_back(fmt::format("{} ends {} at event {}: {}", machine.name, action->name,
                               machine.node->log.applied_sequence(),
                               absl::StatusCodeToString(outcome.code())));
  Require(
      !absl::IsDataLoss(outcome) && !absl::IsInternal(outcome) && !absl::IsInvalidArgument(outcome),
      outcome.ToString());
  if (outcome.ok()) ++counts_[action->name];
  ResyncIfStuck(machine);
  if (machine.dead && machine.node) Stop(machine);
}

// The caller may hold a mutex of its replica. On another thread, ThreadSanitizer does not take the
// mutexes of two replicas for a violation of the lock order.
void Simulation::NestedSteps(int steps) {
  std::async(std::launch::async, [&] {
    for (int step = 0; step < steps; ++step) Step();
  }).get();
}

void Simulation::Start(Machine& machine) {
  Record("restart");
  machine.dead = false;
  machine.SetApplied(
      Must(Must(Store::Open(machine.folder->Path("")))->View().ReadAppliedState()).sequence());
  machine.node = std::make_unique<Node>(
      *machine.folder, nats_,
      MemoryLog::Hooks{std::bind_front(&Simulation::Send, this, std::ref(machine)),
                       std::bind_front(&Simulation::CheckAgreement, this, std::ref(machine)),
                       std::bind_front(&Simulation::TrackRestore, this, std::ref(machine))});
}

void Simulation::Stop(Machine& machine) {
  machine.dead = true;
  auto next_folder = std::make_unique<ScratchFolder>();
  const uint64_t fate = random_.Below(8);
  const bool keeps_folder = fate >= 4;
  Record(keeps_folder ? "killed process" : fate == 0 ? "lost disk" : "power cut");
  if (!keeps_folder && fate != 0) {
    // The unsynced writes are spread over two logs, each of which loses a tail of its own.
    StalledFlush flush(machine.node->store->database().reader());
    Require(flush.BeginNextLog().ok(), "RocksDB did not begin a log");
    machine.node->log.CatchUp(random_.Below(10));
    machine.node->disk.CopyRemains(machine.folder->Path(""), *next_folder, random_.Next());
  }
  machine.node.reset();
  if (!keeps_folder) machine.folder = std::move(next_folder);
}

void Simulation::Wipe(Machine& machine) {
  machine.dead = true;
  machine.node.reset();
  machine.folder = std::make_unique<ScratchFolder>();
}

absl::Status Simulation::Send(Machine& machine, const Event& event) {
  absl::Status no_reply = absl::UnavailableError("the log did not answer");
  const auto happens = [&](const std::string& fault, uint64_t one_in) {
    const bool chosen = faults_ && random_.Below(one_in) == 0;
    if (chosen) Record(fault);
    return chosen;
  };
  if (machine.dead) return no_reply;
  while (happens("steps before an event is stored", 5)) NestedSteps(1);
  if (event.has_update_filter() && happens("long wait before an update is stored", 5)) {
    NestedSteps(30);
  }
  if (happens("lost event", 50)) return no_reply;
  if (happens("late event", 30)) {
    late_events_.push_back(event);
    return no_reply;
  }
  Append(event);
  if (happens("event stored twice at once", 20)) Append(event);
  if (happens("event stored again later", 10)) late_events_.push_back(event);
  while (happens("steps before an event is applied", 8)) NestedSteps(1);
  if (happens("crash before an event is applied", 100)) machine.dead = true;
  return machine.dead || happens("lost reply", 30) ? no_reply : absl::OkStatus();
}

void Simulation::Append(const Event& event) {
  Must(link_->Publish(ClusterOptions().log_subject(), EncodeEvent(event)));
}

void Simulation::DeliverLateEvent() {
  if (late_events_.empty()) return;
  std::swap(late_events_[random_.Below(late_events_.size())], late_events_.back());
  Append(late_events_.back());
  late_events_.pop_back();
}

void Simulation::Record(const std::string& what) {
  trace_.push_back("  " + what);
  ++counts_[what];
}

void Simulation::CheckAgreement(Machine& machine, const LogEntry& entry,
                                const ApplyResult& result) {
  if (!TrackHistory(machine, entry)) return;
  const std::string state = fmt::format(
      "{} at offset {}; store {:x}; {}", result.refusal.ToString(), result.position.offset,
      DigestOf(*machine.node->store), DescribeState(*machine.node->replica));
  const auto [first, is_new] = state_by_sequence_.try_emplace(entry.sequence, state);
  if (is_new && result.refusal.ok()) Observe(entry, result);
  if (is_new && result.conflict) ++counts_["conflict"];
  Require(state == first->second,
          fmt::format("after event {}, {} has\n{}\nand another replica had\n{}", entry.sequence,
                      machine.name, state, first->second));
}

void Simulation::Observe(const LogEntry& entry, const ApplyResult& result) {
  const Event& event = entry.event;
  if (event.has_drop_filter())
    oracles_[event.filter()].RecordDrop(event.drop_filter().filter_id(), entry.sequence);
  if (event.has_change_keys() || event.has_update_filter() || event.has_drop_filter()) {
    std::map<uint64_t, SourceOracle>& history = source_oracles_[event.filter()];
    SourceOracle next = history.empty() ? SourceOracle() : history.rbegin()->second;
    next.Observe(event, result, builds_);
    history[entry.sequence] = std::move(next);
  }
  if (!event.has_change_keys()) return;
  const uint64_t offset = result.position.offset;
  const std::pair request(result.position.filter_id, event.change_keys().request_id());
  Require(position_by_request_.try_emplace(request, result.position).first->second.offset == offset,
          "a write was applied twice");
}

void Simulation::CheckAnswers() {
  for (const Machine& machine : machines_) {
    if (!machine.node || machine.has_lost_events()) continue;
    CheckPositions(machine);
    const uint64_t sequence = machine.node->log.applied_sequence();
    for (const auto& [name, oracle] : oracles_) {
      const FilterHandle filter = machine.node->replica->filters().Find(name);
      oracle.CheckIdentity(filter ? filter->metadata()->id() : 0, sequence);
      if (!filter || filter->state().loading()) continue;
      // The oracle knows only the serving version. The node's own thread queries this one.
      if (filter->state().superseded) continue;
      CheckKeys(*machine.node, *filter, oracle);
      CheckSources(*machine.node, *filter, /*swept=*/false);
      if (filter->state().replacing()) {
        ++counts_["checked a replaced snapshot"];
        continue;
      }
      Require(filter->Describe().pending_changes ==
                  PendingAt(ServingVersion(*filter->metadata()), filter->state().head),
              "the version in memory has other changes than the store");
    }
  }
}

void Simulation::CheckKeys(const Node& node, const ServingFilter& filter, const KeyOracle& oracle) {
  const KeyList keys = oracle.KnownKeys(filter.metadata()->id(), node.log.applied_sequence());
  std::vector<uint8_t> answers(keys.size());
  Must(filter.Query(keys.batch(), answers));
  const size_t false_positives = oracle.Check(keys, answers);
  Require(false_positives == 0 || filter.metadata()->name() == kLooseFilter,
          "a removed key gets maybe");
  counts_["checked key"] += static_cast<int>(keys.size());

  // An exact query builds the index. Most are skipped, so that some versions are replaced before
  // they have one.
  if (faults_ && random_.Below(4) != 0) return;
  const absl::Status exact = AnswerExactly(*node.replica, filter, keys, answers).status();
  // A replica that is behind may need records that NATS has deleted.
  if (faults_ && absl::IsUnavailable(exact)) return;
  Must(exact);
  Require(oracle.Check(keys, answers) == 0, "an exact query says yes to a removed key");
  counts_["refuted false positive"] += static_cast<int>(false_positives);
  if (filter.state().replacing()) ++counts_["checked a replaced snapshot exactly"];
}

void Simulation::CheckSources(const Node& node, const ServingFilter& filter, bool swept) {
  const std::string name = filter.metadata()->name();
  const SourceOracle& oracle =
      std::prev(source_oracles_.at(name).upper_bound(node.log.applied_sequence()))->second;
  const KeyList& keys = SourceOracle::Keys();
  std::vector<uint8_t> answers(keys.size());
  Must(filter.Query(keys.batch(), answers));
  const size_t gone = oracle.CheckOrdinary(answers, nats_.now());
  Require(gone == 0 || !swept || name == kLooseFilter, "a key gets maybe after its sweep");

  if (faults_ && random_.Below(8) != 0) return;  // As in CheckKeys().
  const Micros time = node.replica->freshness().TimeForExpiry();
  Reasons reasons = {.explain = true};
  const absl::Status exact =
      QueryExactly(*node.store, filter, time, keys.batch(), answers, reasons).status();
  if (faults_ && absl::IsUnavailable(exact)) return;
  Must(exact);
  oracle.CheckExact(answers, reasons.explanations, time, nats_.now());
  // Without the explanations, less is read.
  std::vector<uint8_t> unexplained(keys.size());
  Must(AnswerExactly(*node.replica, filter, keys, unexplained));
  Require(unexplained == answers, "an explanation changes an exact answer");
  counts_["checked expired key"] += static_cast<int>(oracle.CountExpired(time));
}

void Simulation::Recover() {
  faults_ = false;
  while (!late_events_.empty()) DeliverLateEvent();
  for (Machine& machine : machines_) {
    if (machine.node) Stop(machine);
    Start(machine);
    ResyncIfStuck(machine);
    if (!machine.node) Start(machine);
    Require(!machine.has_lost_events(), machine.name + " has not noticed a rewind");
    Require(Must(machine.node->log.AwaitReady()), "a replica is not ready");
  }
  // A checkpoint may be refused here, until the lease of a dead replica has been released.
  OutlastTheOthers(machines_[0], "").IgnoreError();
  for (Machine& machine : machines_) {
    Must(machine.node->log.Sync());
    Must(Maintain(machine, ""));
  }
  Must(Sweep(machines_[0], ""));
  for (Machine& machine : machines_) machine.node->log.CatchUp();
  CheckAnswers();

  const Node& first = *machines_[0].node;
  Require(first.replica->leases().table().List().empty(), "a lease is left");
  for (const StoredBuild& build : first.replica->builds().List()) {
    Require(build.info.done(), "a build is left");
  }
  for (const Machine& machine : machines_) {
    const Node& node = *machine.node;
    Require(DigestOf(*node.store) == DigestOf(*first.store), machine.name + "'s store differs");
    Require(Must(node.store->View().CountMissingBytes()) == 0, machine.name + " lacks a blob");
    for (const FilterHandle& filter : node.replica->filters().List()) {
      Must(filter->state().CheckUsable());
      Require(!filter->state().replacing(), machine.name + " has an old snapshot");
      CheckSources(node, *filter, /*swept=*/true);
    }
  }
}

}  // namespace plbf
