#ifndef PLBF_SERVER_STATE_MACHINE_STATE_MACHINE_H_
#define PLBF_SERVER_STATE_MACHINE_STATE_MACHINE_H_

#include <span>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "server/state/state.h"
#include "server/state_machine/transaction.h"
#include "server/store/store.h"

namespace plbf {

// Applies the log's events to the state. Replicas that apply the same events in the same order have
// the same state. Thread-safe, but only the log calls Apply() and Reload().
class StateMachine {
 public:
  // Stores the transactions' writes, all or none. The log knows how durable they must be.
  using Persist = absl::FunctionRef<absl::Status(const std::vector<Transaction>&)>;

  StateMachine(const Store& store, State& state) : store_(store), state_(state) {}

  // Whether the event's handler takes EventContext::uncommitted into account.
  static bool CanShareCommit(const Event& event) {
    return event.has_change_keys() && event.lease() == 0;
  }

  // Takes one entry, or several that can all share a commit, and returns a result for each. After
  // an error, nothing in memory has changed.
  absl::StatusOr<std::vector<ApplyResult>> Apply(std::span<const LogEntry> entries,
                                                 Persist persist);

  // Replaces the state with what the store holds. A damaged filter does not keep the others out.
  // Without `load_snapshots`, the missing snapshots are left for Install().
  absl::Status Reload(bool load_snapshots);

  // Serves a snapshot of `filter` that was loaded in the background, unless it is no longer wanted.
  // An error takes the place of the version in memory too.
  void Install(const FilterMetadata& filter, absl::StatusOr<PreloadedVersion> loaded);

  const State& state() const { return state_; }

 private:
  const Store& store_;
  State& state_;
  Mutex mutex_;  // Held while the state changes. Readers do not take it.
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_MACHINE_STATE_MACHINE_H_
