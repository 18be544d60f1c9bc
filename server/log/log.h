#ifndef PLBF_SERVER_LOG_LOG_H_
#define PLBF_SERVER_LOG_LOG_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/log/freshness.h"
#include "server/state/loaded_version.h"
#include "server/state_machine/state_machine.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"

namespace plbf {

class LeaseManager;

// Work that must be repeated in the background.
struct MaintenanceTask {
  std::string_view action;  // For a warning that begins with "cannot".
  std::chrono::milliseconds interval;
  std::function<absl::Status(const std::stop_token&)> run;
  std::chrono::milliseconds pause_after_failure{};
};

// Puts events in one order, and gives them to the state machine in that order. One machine and a
// cluster differ only in their log: LocalLog or JetStreamLog. Thread-safe.
class Log {
 public:
  virtual ~Log() = default;

  // `machine` must live until Stop() has returned.
  virtual void Start(StateMachine& machine) = 0;
  // Waits briefly, and returns whether the replica may start to serve. Fails if it never will, and
  // then with an error that IsDiverged() if a replica with an empty store could.
  virtual absl::StatusOr<bool> AwaitReady() = 0;
  virtual void Stop() = 0;

  // Returns once the event is stored, and applied here. After an error it may still take effect.
  absl::StatusOr<ApplyResult> Propose(Event event,
                                      std::shared_ptr<PreloadedVersion> preloaded = nullptr) {
    return Append({.event = Stamped(std::move(event)), .preloaded = std::move(preloaded)});
  }

  // Like Propose(), but a refusal is an error.
  absl::StatusOr<ApplyResult> ProposeOrFail(Event event) {
    PLBF_ASSIGN_OR_RETURN(ApplyResult result, Propose(std::move(event)));
    PLBF_RETURN_IF_ERROR(result.refusal);
    return result;
  }

  // Returns once this replica has applied every event that was acknowledged before the call.
  virtual absl::Status Sync() = 0;
  virtual Freshness& freshness() = 0;

  // A larger write must be split into several events.
  virtual size_t max_keys_per_event() const = 0;

  // Identifies this daemon, from its start to its end, as the proposer of an event.
  uint64_t incarnation() const { return incarnation_; }
  // Whether that proposer may still be running.
  virtual bool IsAlive(uint64_t incarnation) const = 0;

  // Returns kUnavailable while a replica of an older release is alive. It might misread this one's
  // events, so Propose() then takes only those that every release can read.
  virtual absl::Status CheckNoOlderReplica() const { return absl::OkStatus(); }

  // The work that keeps the log and the store small and complete. Run it once the log is ready.
  virtual std::vector<MaintenanceTask> MaintenanceTasks(LeaseManager& leases) = 0;

 protected:
  Event Stamped(Event event) const {
    const auto steady_time = std::chrono::steady_clock::now().time_since_epoch();
    if (event.id() == 0) event.set_id(NewId());
    event.set_incarnation(incarnation_);
    event.set_time_micros(MicrosOf(std::chrono::system_clock::now()));
    event.set_steady_nanos(std::chrono::nanoseconds(steady_time).count());
    return event;
  }

 private:
  virtual absl::StatusOr<ApplyResult> Append(LogEntry entry) = 0;

  const uint64_t incarnation_ = NewId();
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LOG_H_
