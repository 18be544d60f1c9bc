// The handlers of the events that decide which version of a filter is in memory.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "proto/translate.h"
#include "server/state/filter_table.h"
#include "server/state/lease_table.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/state/state.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/handlers.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {
namespace {

// No version and no lease needs the filter's changes before this offset.
uint64_t FirstNeededOffset(const FilterMetadata& filter, uint64_t head, const LeaseTable& leases) {
  uint64_t first = head;
  for (const VersionMetadata& version : filter.versions())
    first = std::min(first, version.offset());
  for (const Lease& lease : leases.List()) {
    if (lease.filter() != filter.name()) continue;
    // An upload that began before the filter existed needs all of its changes.
    first = std::min(first,
                     lease.position().filter_id() == filter.id() ? lease.position().offset() : 0);
  }
  return first;
}

// Returns the version that will serve, with every change so far, or nothing if the version in
// memory stays. Only the proposer has a new snapshot at hand. Other replicas load it in the
// background, because no event is applied while a handler runs.
std::optional<LoadResult> NextServingVersion(const EventContext& context, const FilterState& before,
                                             const FilterMetadata& after) {
  if (const std::shared_ptr<PreloadedVersion>& preloaded = context.entry.preloaded) {
    const absl::Status caught_up = preloaded->CatchUp(context.store, after.name());
    return caught_up.ok() ? LoadResult(preloaded->version) : caught_up;
  }
  if (!before.metadata) return NotLoaded();
  if (before.wanted_snapshot() == ServingVersion(after).snapshot().id()) return std::nullopt;
  // A replica that does not serve yet has no use for the old version.
  if (context.entry.catching_up || !before.serving.ok()) return NotLoaded();
  return std::nullopt;
}

void SetSucceeded(const LogEntry& entry, BuildInfo& build) {
  const event::UpdateFilter& request = entry.event.update_filter();
  build.state = BuildState::kSucceeded;
  build.phase = BuildPhase::kPersist;
  build.progress = 1;
  build.result = FromProto(request.result());
  Position& position = build.result->position;
  position.sequence = entry.sequence;
  // A replica that reads an event of release 0.1 must store what that release stored: no origin.
  if (entry.event.origin() != 0) position.origin = entry.origin;
  build.warnings.assign(request.warnings().begin(), request.warnings().end());
  for (const v1::SourceChange& change : request.source_changes())
    build.source_changes.push_back(FromProto(change));
  build.restored_keys = request.restored_keys();
  build.unchanged = request.unchanged();
}

}  // namespace

absl::StatusOr<FilterState> FindEventFilter(const EventContext& context, uint64_t id) {
  const FilterHandle filter = context.state.filters.Find(context.entry.event.filter());
  if (filter && filter->metadata()->id() == id) return filter->state();
  return absl::NotFoundError("the filter was dropped");
}

absl::StatusOr<Transaction> PrepareUpdateFilter(const EventContext& context) {
  const LogEntry& entry = context.entry;
  const event::UpdateFilter& request = entry.event.update_filter();
  const FilterHandle filter = context.state.filters.Find(entry.event.filter());
  const FilterMetadata before = filter ? *filter->metadata() : FilterMetadata();
  if (before.id() != request.expected_filter_id() ||
      before.revision() != request.expected_revision()) {
    return Transaction{{absl::AbortedError("the filter changed meanwhile"), /*conflict=*/true}};
  }
  FilterMetadata after;
  PLBF_RETURN_IF_ERROR(Decode(request.metadata(), after));
  after.set_revision(entry.event.id());
  const FilterState now = filter ? filter->state() : FilterState();
  const std::optional<LoadResult> serving = NextServingVersion(context, now, after);
  const Position position = entry.PositionAt(after.id(), now.head, now.allowlist);
  StoreWrite write = {.put_filters = {after},
                      .trim_changes = {{after.id(), FirstNeededOffset(after, position.offset,
                                                                      context.state.leases)}}};
  for (const BlobRef& blob : BlobRefsOf(before)) {
    if (!RefersTo(after, blob)) write.delete_blobs.push_back(blob);
  }
  Transaction transaction = {.result = {.position = position}, .write = std::move(write)};
  if (!serving && before.serving_version() != after.serving_version()) {
    transaction.effects.emplace_back([after, position, &entry](State& state) {
      state.filters.Find(after.name())->Supersede(after, position, entry.fresh_as_of);
    });
  } else {
    transaction.effects.emplace_back(
        [=](State& state) { state.filters.Put(after, position, serving); });
  }
  // This effect comes second, so that whoever sees the build succeed can require its position.
  if (!request.build().empty()) {
    EndBuild(context, [&](BuildInfo& build) { SetSucceeded(entry, build); }, transaction);
  }
  return transaction;
}

Transaction PrepareDropFilter(const EventContext& context) {
  const Event& event = context.entry.event;
  const auto filter = FindEventFilter(context, event.drop_filter().filter_id());
  if (!filter.ok()) return Transaction::Refuse(filter.status());
  return {.write = StoreWrite{.delete_filters = {*filter->metadata}},
          .effects = {[&event](State& state) { state.filters.Erase(event.filter()); }}};
}

// A heartbeat changes nothing that is stored.
Transaction PrepareHeartbeat(const EventContext& context) {
  const auto copy_progress = [&event = context.entry.event](State& state) {
    for (const v1::Build& running : event.heartbeat().running()) {
      const BuildInfo build = FromProto(running);
      state.builds.SetProgress(build.id, build.phase, build.progress);
    }
  };
  if (context.entry.own) return {};
  return {.effects = {copy_progress}};
}

}  // namespace plbf
