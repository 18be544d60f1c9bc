// The inputs and the outputs of an event's handler.

#ifndef PLBF_SERVER_STATE_MACHINE_TRANSACTION_H_
#define PLBF_SERVER_STATE_MACHINE_TRANSACTION_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/loaded_version.h"
#include "server/state/state.h"
#include "server/state_machine/event.pb.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

using Event = event::Event;

// An event as the log delivers it.
struct LogEntry {
  Position PositionAt(uint64_t filter_id, uint64_t offset, const LoadedAllowlist& allowlist) const {
    return {filter_id, offset, sequence, origin, allowlist.metadata.revision()};
  }

  Event event;
  uint64_t sequence = 0;  // Its position in the log.
  uint64_t origin = 0;    // For a Position. See VersionVector.
  Time time;              // The same on every replica.

  // These differ between replicas, so they must not affect what is stored or refused.
  bool own = true;           // This daemon proposed the event.
  bool catching_up = false;  // This daemon does not serve yet.
  // Before this event, the replica had every event that was acknowledged by this time.
  std::chrono::steady_clock::time_point fresh_as_of;
  // For an own UpdateFilter: the new serving version, which the proposer already has
  // in memory. It is not part of the state yet, so the handler may bring it up to date.
  std::shared_ptr<PreloadedVersion> preloaded;
};

// The outcome of an event, which is the same on every replica.
struct ApplyResult {
  absl::Status refusal;   // If this is an error, the event changed nothing.
  bool conflict = false;  // The refusal is of a compare-and-set, which may be tried again.
  Position position;
  Lease lease;
  BuildInfo build;
};

// Everything that one event does.
struct Transaction {
  static Transaction Refuse(absl::Status reason) { return {.result = {std::move(reason)}}; }

  ApplyResult result;
  std::optional<StoreWrite> write;
  // The changes in memory. They run in order once the write is stored, and cannot fail.
  std::vector<std::function<void(State&)>> effects;
};

// What a handler may read. The store and the state are const, so a handler cannot change them.
struct EventContext {
  const LogEntry& entry;
  const Store& store;
  const State& state;
  // The transactions of earlier events in the same commit, which the store and the state still
  // lack. It is empty unless StateMachine::CanShareCommit() accepts the event.
  std::span<const Transaction> uncommitted;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_MACHINE_TRANSACTION_H_
