#ifndef PLBF_SERVER_LOG_JOURNAL_H_
#define PLBF_SERVER_LOG_JOURNAL_H_

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/log/event.pb.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

using Event = event::Event;

// What came of an event. It is the same on every replica.
struct Verdict {
  absl::Status refusal;   // If there is one, the event changed nothing.
  bool conflict = false;  // The refusal is of a compare-and-set, which may be tried again.
  Position position;
  uint64_t pin = 0;
  BuildInfo build;
};

// One event on its way into this daemon's state.
struct Step {
  absl::Status Refuse(absl::Status reason) {
    verdict.refusal = std::move(reason);
    return absl::OkStatus();
  }

  uint64_t sequence = 0;     // In the cluster's log; 0 on one machine.
  bool own = true;           // This daemon proposed it.
  bool catching_up = false;  // Nothing is served yet.
  Time clock;

  StoreWrite write;
  std::vector<std::function<void()>> effects;  // Run once the write is stored. They cannot fail.
  Verdict verdict;
};

// A part of the state that events change.
class Participant {
 public:
  virtual ~Participant() = default;

  // Takes its state from the store.
  virtual absl::Status Reload() = 0;

  // Adds to `step` what the event does to this part, and changes nothing yet. What is stored or
  // refused must depend on the events so far and on nothing else. A failure is this daemon's own
  // trouble, such as its disk, and decides nothing.
  virtual absl::Status Prepare(const Event& event, Step& step) = 0;

  // Adds what the other replicas should hear.
  virtual void Report(event::Beat& /*beat*/) const {}
};

// Applies events: each in one write to the store, and then in memory. Events of one filter must not
// overlap, and in a cluster none may.
class Journal {
 public:
  Journal(Store& store, std::vector<Participant*> participants)
      : store_(store), participants_(std::move(participants)) {}

  absl::Status Reload();
  // `step` has only its first three fields set.
  absl::StatusOr<Verdict> Apply(const Event& event, Step step);
  void Report(event::Beat& beat) const;

 private:
  absl::Status StoreAlone(const Event& event, Step& step);
  absl::Status StoreAsReplica(const Event& event, Step& step);

  Store& store_;
  const std::vector<Participant*> participants_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_JOURNAL_H_
