#ifndef PLBF_SERVER_REPLICA_REPLICA_H_
#define PLBF_SERVER_REPLICA_REPLICA_H_

#include <functional>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "core/parallel/periodic_task.h"
#include "plbf/build.h"
#include "server/log/freshness.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/replica/sweeper.h"
#include "server/state/build_table.h"
#include "server/state/filter_table.h"
#include "server/state/state.h"
#include "server/state_machine/state_machine.h"
#include "server/store/store.h"
#include "server/writes/key_writer.h"
#include "server/writes/version_manager.h"

namespace plbf {

// One copy of the replicated state: the state machine on a log, and the classes that propose events
// to that log. A daemon on one machine is a replica too, of its own LocalLog.
class Replica {
 public:
  // Loads the state from the store, and starts the log. The store and the log must outlive it.
  static absl::StatusOr<std::unique_ptr<Replica>> Open(Store& store, Log& log, FilterLimits limits,
                                                       BuildTable::Observer build_observer);
  ~Replica() { log_.Stop(); }

  // For reading.
  const FilterTable& filters() const { return state_.filters; }
  const BuildTable& builds() const { return state_.builds; }
  const Store& store() const { return store_; }
  Freshness& freshness() const { return log_.freshness(); }

  // For writing.
  Log& log() { return log_; }
  KeyWriter& keys() { return keys_; }
  Sweeper& sweeper() { return sweeper_; }
  VersionManager& versions() { return versions_; }
  LeaseManager& leases() { return *leases_; }

  // For the thread that runs a build. See BuildTable.
  void SetBuildProgress(std::string_view id, BuildPhase phase, double progress) {
    state_.builds.SetProgress(id, phase, progress);
  }
  void OnBuildSuccess(std::string_view id, std::function<void()> hook) {
    state_.builds.OnSuccess(id, std::move(hook));
  }

  std::vector<MaintenanceTask> MaintenanceTasks();
  // Runs each of those tasks on a thread of its own, until the result is destroyed.
  [[nodiscard]] std::vector<PeriodicTask> StartMaintenance();

 private:
  Replica(Store& store, Log& log, FilterLimits limits, BuildTable::Observer build_observer);

  const Store& store_;
  Log& log_;
  State state_;
  StateMachine machine_{store_, state_};
  const std::shared_ptr<LeaseManager> leases_;
  KeyWriter keys_;
  VersionManager versions_;
  Sweeper sweeper_{store_, log_, *leases_, state_.filters, keys_};
};

}  // namespace plbf

#endif  // PLBF_SERVER_REPLICA_REPLICA_H_
