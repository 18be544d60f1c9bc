// The handlers of the events that track background tasks: leases, and the builds that hold them.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/status/status.h"
#include "plbf/build.h"
#include "server/state/build_table.h"
#include "server/state/filter_table.h"
#include "server/state/state.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/handlers.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

Transaction PrepareAcquireLease(const EventContext& context) {
  const Event& event = context.entry.event;
  // With the sequence in the id, a late copy of the event cannot bring a released lease back.
  Lease lease;
  lease.set_id(std::max<uint64_t>(1, event.id() + context.entry.sequence));
  lease.set_incarnation(event.incarnation());
  lease.set_event(event.id());
  lease.set_filter(event.filter());
  lease.set_exclusive(event.acquire_lease().exclusive());
  for (const Lease& other : context.state.leases.List()) {
    if (lease.exclusive() && other.exclusive() && other.filter() == lease.filter()) {
      return Transaction::Refuse(absl::AbortedError("another replica is already working on it"));
    }
  }
  if (const FilterHandle filter = context.state.filters.Find(lease.filter())) {
    lease.mutable_position()->set_filter_id(filter->metadata()->id());
    lease.mutable_position()->set_offset(filter->state().head);
  }
  return {.result = {.lease = lease},
          .write = StoreWrite{.put_leases = {lease}},
          .effects = {[lease](State& state) { state.leases.Add(lease); }}};
}

Transaction PrepareReleaseLease(const EventContext& context) {
  const Event& event = context.entry.event;
  Transaction transaction = {
      .write = StoreWrite{.delete_leases = {event.lease()}},
      .effects = {[&event](State& state) { state.leases.Erase(event.lease()); }}};
  const auto set_failed = [&](BuildInfo& build) {
    const v1::Build::Error& error = event.release_lease().error();
    build.error = {static_cast<absl::StatusCode>(error.code()), error.message()};
    build.state = absl::IsCancelled(build.error) ? BuildState::kCancelled : BuildState::kFailed;
  };
  EndBuild(context, set_failed, transaction);
  return transaction;
}

Transaction PrepareQueueBuild(const EventContext& context) {
  const Event& event = context.entry.event;
  const event::QueueBuild& request = event.queue_build();
  const BuildTable& builds = context.state.builds;
  if (const absl::StatusOr<BuildInfo> repeated = builds.Get(request.id()); repeated.ok()) {
    return {.result = {.build = *repeated}};
  }
  if (const auto retried = builds.FindRequest(event.filter(), request.request_id())) {
    if (retried->upload_digest == request.upload_digest()) return {{.build = retried->info}};
    return Transaction::Refuse(
        InvalidArgument("request_id was used for another upload; make a new one"));
  }

  const std::vector<StoredBuild> earlier = builds.List();
  const StoredBuild build = {.info = {.id = request.id(),
                                      .filter = event.filter(),
                                      .create_time = TimeOfMicros(event.time_micros())},
                             .number = earlier.empty() ? 1 : earlier.front().number + 1,
                             .request_id = request.request_id(),
                             .upload_digest = request.upload_digest(),
                             .lease = event.lease()};
  std::vector<std::string> forgotten;
  for (size_t i = BuildTable::kKeptBuilds - 1; i < earlier.size(); ++i) {
    if (earlier[i].info.done()) forgotten.push_back(earlier[i].info.id);
  }
  return {.result = {.build = build.info},
          .write = StoreWrite{.put_builds = {build}, .delete_builds = forgotten},
          .effects = {[build, forgotten, own = context.entry.own](State& state) {
            for (const std::string& id : forgotten) state.builds.Erase(id);
            state.builds.Put(build, own);
          }}};
}

void EndBuild(const EventContext& context, const std::function<void(BuildInfo&)>& set_outcome,
              Transaction& transaction) {
  const LogEntry& entry = context.entry;
  std::optional<StoredBuild> build = context.state.builds.FindUnfinished(entry.event.lease());
  if (!build) return;
  build->info.end_time = TimeOfMicros(entry.event.time_micros());
  set_outcome(build->info);
  transaction.write->put_builds = {*build};
  transaction.effects.emplace_back(
      [build, own = entry.own](State& state) { state.builds.Put(*build, own); });
}

}  // namespace plbf
