#ifndef PLBF_TESTS_SERVER_SIMULATION_SIMULATION_H_
#define PLBF_TESTS_SERVER_SIMULATION_SIMULATION_H_

#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/keys/change_table.h"
#include "core/keys/random.h"
#include "plbf/filter_info.h"
#include "server/cluster/nats_link.h"
#include "server/state_machine/transaction.h"
#include "tests/server/simulation/key_oracle.h"
#include "tests/server/simulation/memory_nats.h"
#include "tests/server/simulation/node.h"
#include "tests/server/simulation/source_oracle.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// Runs a cluster in one process, through steps and faults that depend only on a seed. It throws if
// two replicas disagree about an event, or a replica contradicts an acknowledged write.
//
// One step runs at a time, on one replica. While a step's event is on its way to or from the log,
// steps of other replicas may run, which is how operations come to overlap.
class Simulation {
 public:
  explicit Simulation(uint64_t seed) : random_(seed) {}
  ~Simulation();

  // Runs the steps. It then ends the faults, and checks that the cluster recovers completely.
  void Run(int steps);

  // Each step with its outcome, and each fault.
  const std::vector<std::string>& trace() const { return trace_; }
  // How often each kind of step succeeded, and each kind of fault happened.
  const std::map<std::string, int>& counts() const { return counts_; }

 private:
  // The filter with false positives, which only exact queries get right.
  static constexpr const char* kLooseFilter = "b";
  static constexpr uint64_t kNever = std::numeric_limits<uint64_t>::max();

  struct Machine {
    bool has_lost_events() const { return applied >= first_lost_event; }
    // For a store that may have gone back.
    void SetApplied(uint64_t sequence) {
      applied = sequence;
      if (applied < first_lost_event) first_lost_event = kNever;
      if (applied < first_lost_write) first_lost_write = kNever;
    }

    std::string name;
    std::unique_ptr<ScratchFolder> folder = std::make_unique<ScratchFolder>();
    std::unique_ptr<Node> node;  // Null while it is down.
    bool busy = false;           // One of its steps is running.
    bool dead = false;           // It can send nothing, and is stopped when the step ends.
    uint64_t applied = 0;
    // Where its store departs from the log, and the first acknowledged write from there on.
    uint64_t first_lost_event = kNever;
    uint64_t first_lost_write = kNever;
  };

  struct Action {
    std::string name;
    uint64_t weight;
    absl::Status (Simulation::*run)(Machine&, const std::string& filter);
  };

  // In simulation.cc.
  static void Require(bool condition, const std::string& otherwise);
  void Step();
  void NestedSteps(int steps);
  void Start(Machine& machine);
  void Stop(Machine& machine);
  static void Wipe(Machine& machine);
  absl::Status Send(Machine& machine, const Event& event);
  void Append(const Event& event);
  void DeliverLateEvent();
  void Record(const std::string& what);
  void CheckAgreement(Machine& machine, const LogEntry& entry, const ApplyResult& result);
  // Learns from an event that was not refused.
  void Observe(const LogEntry& entry, const ApplyResult& result);
  void CheckAnswers();
  void CheckKeys(const Node& node, const ServingFilter& filter, const KeyOracle& oracle);
  void CheckSources(const Node& node, const ServingFilter& filter, bool swept);
  void Recover();

  // In actions.cc. To simulate a new operation, add a method and a line in Actions().
  static const std::vector<Action>& Actions();
  absl::Status Write(Machine& machine, const std::string& filter, KeyOracle::Write what);
  absl::Status Add(Machine& machine, const std::string& filter);
  absl::Status Remove(Machine& machine, const std::string& filter);
  KeyList SomeSourcedKeys();
  absl::Status AddWithDetails(Machine& machine, const std::string& filter);
  absl::Status RemoveFromSource(Machine& machine, const std::string& filter);
  absl::Status LetTimePass(Machine& machine, const std::string& filter);
  absl::Status Sweep(Machine& machine, const std::string& filter);
  absl::Status Allow(Machine& machine, const std::string& filter);
  absl::Status Disallow(Machine& machine, const std::string& filter);
  absl::Status QueueBuild(Machine& machine, const std::string& filter);
  absl::Status PublishBuild(Machine& machine, const std::string& filter);
  absl::Status CancelBuild(Machine& machine, const std::string& filter);
  absl::Status Compact(Machine& machine, const std::string& filter);
  absl::Status ReplanForDrift(Machine& machine, const std::string& filter);
  absl::Status RollBack(Machine& machine, const std::string& filter);
  absl::Status Drop(Machine& machine, const std::string& filter);
  absl::Status Follow(Machine& machine, const std::string& filter);
  absl::Status Maintain(Machine& machine, const std::string& filter);
  absl::Status OutlastTheOthers(Machine& machine, const std::string& filter);
  absl::Status Crash(Machine& machine, const std::string& filter);

  // In rewinds.cc. The first two are actions.
  absl::Status SaveNats(Machine& machine, const std::string& filter);
  absl::Status RewindNats(Machine& machine, const std::string& filter);
  // Returns whether the entry, which the machine has just applied, is still in the log.
  bool TrackHistory(Machine& machine, const LogEntry& entry);
  void TrackRestore(Machine& machine, uint64_t sequence);
  // Does what an operator would.
  void ResyncIfStuck(Machine& machine);
  void CheckPositions(const Machine& machine);

  Random random_;
  MemoryNats nats_{/*real_time=*/false};
  const std::shared_ptr<NatsLink> link_ = *nats_.Connector()({});
  bool faults_ = true;
  std::vector<Event> late_events_;
  std::map<std::string, KeyOracle> oracles_;
  // By the filter's name, and then by the sequence from which each holds.
  std::map<std::string, std::map<uint64_t, SourceOracle>> source_oracles_;
  std::map<std::string, SourceOracle::Build> builds_;  // By their ids.
  std::map<uint64_t, std::string> state_by_sequence_;
  // By the filter's id and the request id.
  std::map<std::pair<uint64_t, std::string>, Position> position_by_request_;
  std::vector<Position> kept_writes_;
  std::vector<Position> lost_writes_;
  std::vector<std::string> trace_;
  std::map<std::string, int> counts_;
  std::array<Machine, 3> machines_ = {Machine{"A"}, Machine{"B"}, Machine{"C"}};
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_SIMULATION_H_
