#ifndef PLBF_SERVER_LOG_LOG_H_
#define PLBF_SERVER_LOG_LOG_H_

#include <chrono>
#include <cstdint>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/log/journal.h"

namespace plbf {

// Puts events in one order, and gives them to the journal in that order. It is all that differs
// between one machine and a cluster. Thread-safe.
class Log {
 public:
  using Clock = std::chrono::steady_clock;

  virtual ~Log() = default;

  // `journal` must live until Stop() has returned.
  virtual void Start(Journal& journal) = 0;
  virtual void Stop() = 0;

  // Returns once the event is stored, and applied here. After a failure it may still take effect.
  absl::StatusOr<Verdict> Submit(Event event) {
    Stamp(event);
    return Append(event);
  }

  // The same, with a refusal as a failure.
  absl::StatusOr<Verdict> Require(Event event) {
    PLBF_ASSIGN_OR_RETURN(Verdict verdict, Submit(std::move(event)));
    PLBF_RETURN_IF_ERROR(verdict.refusal);
    return verdict;
  }

  // Returns once all that was acknowledged before the call, by any replica, is applied here.
  // It is for writers, and waits as long as Submit() does.
  virtual absl::Status Sync() = 0;
  // The same for readers, who wait a second at most.
  virtual absl::Status SyncBriefly() = 0;

  // Fails with kUnavailable if this daemon should not answer a query that accepts nothing before
  // `sequence`. It waits briefly if it is behind that.
  virtual absl::Status CheckCurrent(uint64_t sequence) = 0;

  // Fails with kUnavailable if the log has taken nothing from this daemon for so long.
  virtual absl::Status CheckInTouch(Clock::duration within) const = 0;

  // All that was acknowledged this long ago is applied here.
  virtual Clock::duration staleness() const = 0;
  // The events that are known to be waiting.
  virtual uint64_t lag() const = 0;

  // Whether other daemons follow it.
  virtual bool shared() const = 0;

  uint64_t run() const { return run_; }

 protected:
  void Stamp(Event& event) const {
    if (event.id() == 0) event.set_id(NewId());
    event.set_run(run_);
    event.set_time_micros(MicrosOf(std::chrono::system_clock::now()));
    event.set_steady_nanos(std::chrono::nanoseconds(Clock::now().time_since_epoch()).count());
  }

 private:
  virtual absl::StatusOr<Verdict> Append(const Event& event) = 0;

  const uint64_t run_ = NewId();
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LOG_H_
