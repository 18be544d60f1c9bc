// One handler for each kind of event. A handler cannot change the store or the state: it returns a
// Transaction that says what the event does. The write and the result must depend only on the
// events so far, so that all replicas agree.
//
// To refuse an event, return Transaction::Refuse(). An error status means that this replica could
// not decide, for example because its disk failed; the event is then not applied.

#ifndef PLBF_SERVER_STATE_MACHINE_HANDLERS_H_
#define PLBF_SERVER_STATE_MACHINE_HANDLERS_H_

#include <cstdint>
#include <functional>

#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "server/state/serving_filter.h"
#include "server/state_machine/transaction.h"

namespace plbf {

// In key_events.cc.
absl::StatusOr<Transaction> PrepareChangeKeys(const EventContext& context);
absl::StatusOr<Transaction> PrepareChangeAllowlist(const EventContext& context);

// In filter_events.cc.
absl::StatusOr<Transaction> PrepareUpdateFilter(const EventContext& context);
Transaction PrepareDropFilter(const EventContext& context);
Transaction PrepareHeartbeat(const EventContext& context);

// In task_events.cc.
Transaction PrepareAcquireLease(const EventContext& context);
Transaction PrepareReleaseLease(const EventContext& context);
Transaction PrepareQueueBuild(const EventContext& context);

// For the handlers.

// Returns the event's filter, or kNotFound unless it has this id.
absl::StatusOr<FilterState> FindEventFilter(const EventContext& context, uint64_t id);

// Makes `transaction` end the unfinished build that has the event's lease, if there is one.
// `set_outcome` sets its final state. A failed build keeps the phase and the progress that this
// replica last saw, which are the only stored values that may differ between replicas.
void EndBuild(const EventContext& context, const std::function<void(BuildInfo&)>& set_outcome,
              Transaction& transaction);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_MACHINE_HANDLERS_H_
