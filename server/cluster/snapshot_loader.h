#ifndef PLBF_SERVER_CLUSTER_SNAPSHOT_LOADER_H_
#define PLBF_SERVER_CLUSTER_SNAPSHOT_LOADER_H_

#include <chrono>
#include <cstdint>
#include <deque>
#include <map>
#include <set>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include <absl/status/status.h>

#include "core/parallel/mutex.h"
#include "server/state/filter_table.h"
#include "server/state_machine/state_machine.h"
#include "server/store/store.h"

namespace plbf {

// Loads the snapshot that the filter needs, if any, and serves it. Meanwhile the version in memory
// goes on answering, however long the load takes. If the load fails, or a later snapshot
// overtakes it, a superseded version answers only for `max_staleness`, where 0 means no limit.
absl::Status LoadSnapshot(const Store& store, StateMachine& machine, const FilterHandle& filter,
                          std::chrono::seconds max_staleness, const std::stop_token& stop);

// Runs LoadSnapshot() for the snapshots that other replicas have made. It has several threads, so
// that a large snapshot holds up neither the log nor other filters' loads. Thread-safe.
class SnapshotLoader {
 public:
  SnapshotLoader(const Store& store, StateMachine& machine, std::chrono::seconds max_staleness);

  // These do nothing for a filter that needs no load, or whose load is under way.
  void Request(const FilterHandle& filter);
  void RequestAll();

  // Whether a load is under way for a filter whose last load did not fail.
  bool IsProgressing() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Failure {
    uint64_t snapshot_id = 0;
    Clock::time_point retry_at;
  };

  void Work(const std::stop_token& stop);
  void Load(const std::string& name, const std::stop_token& stop);

  const Store& store_;
  StateMachine& machine_;
  const std::chrono::seconds max_staleness_;

  mutable Mutex mutex_;
  ConditionVariable requested_;
  // All by the filter's name.
  std::deque<std::string> queue_ PLBF_GUARDED_BY(mutex_);
  std::set<std::string> under_way_ PLBF_GUARDED_BY(mutex_);  // Queued or running.
  std::map<std::string, Failure> failures_ PLBF_GUARDED_BY(mutex_);
  std::vector<std::jthread> threads_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_SNAPSHOT_LOADER_H_
