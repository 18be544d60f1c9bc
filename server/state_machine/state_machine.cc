#include "server/state_machine/state_machine.h"

#include <cassert>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "core/status/status.h"
#include "server/state/filter_table.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/state_machine/handlers.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {
namespace {

// The only place that dispatches on the kind of an event. A missing case is a compile error.
absl::StatusOr<Transaction> Prepare(const EventContext& context) {
  const Event& event = context.entry.event;
  const absl::Status held = context.state.leases.CheckHeld(event.lease());
  if (!held.ok()) return Transaction::Refuse(held);
  switch (event.kind_case()) {
    case Event::kChangeKeys:
      return PrepareChangeKeys(context);
    case Event::kChangeAllowlist:
      return PrepareChangeAllowlist(context);
    case Event::kUpdateFilter:
      return PrepareUpdateFilter(context);
    case Event::kDropFilter:
      return PrepareDropFilter(context);
    case Event::kHeartbeat:
      return PrepareHeartbeat(context);
    case Event::kAcquireLease:
      return PrepareAcquireLease(context);
    case Event::kReleaseLease:
      return PrepareReleaseLease(context);
    case Event::kQueueBuild:
      return PrepareQueueBuild(context);
    case Event::kCheckpointed:  // It changes only the log's own AppliedState.
      return Transaction();
    case Event::KIND_NOT_SET:
      break;
  }
  return absl::InternalError("an event has no kind");
}

// The invariant between events: memory and the store agree on the filter, or both lack it. A store
// that cannot be read proves nothing.
[[maybe_unused]] bool StateMatchesStore(const Store& store, const State& state,
                                        const std::string& name) {
  const FilterHandle filter = state.filters.Find(name);
  const absl::StatusOr<FilterView> stored = store.View(name);
  if (!stored.ok()) return !filter || !absl::IsNotFound(stored.status());
  if (!filter) return false;
  const FilterState now = filter->state();
  return now.metadata->revision() == stored->metadata().revision() && now.head == stored->head() &&
         now.allowlist.metadata.revision() == stored->allowlist().revision();
}

absl::Status ReloadFilters(const Store& store, bool load_snapshots, FilterTable& filters) {
  const ReadView stored = store.View();
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> all, stored.ReadFilters());
  std::set<std::string> names;
  for (const FilterMetadata& metadata : all) {
    names.insert(metadata.name());
    PLBF_ASSIGN_OR_RETURN(const FilterView view, FilterView::Open(stored, metadata.name()));
    // A version in memory is kept if possible. Otherwise a replica that needs longer to load its
    // snapshots than the log keeps events would restore checkpoints and load for ever.
    const std::shared_ptr<ServingFilter> filter = filters.Find(metadata.name());
    std::optional<LoadResult> serving;
    if (!filter || !filter->TryCatchUp(view))
      serving = load_snapshots ? LoadServingVersion(store, metadata) : NotLoaded();
    filters.Put(metadata, view.position(), serving, LoadedAllowlist::Read(view));
  }
  for (const FilterHandle& filter : filters.List()) {
    if (!names.contains(filter->metadata()->name())) filters.Erase(filter->metadata()->name());
  }
  return absl::OkStatus();
}

}  // namespace

// Every write, on one machine or in a cluster, takes these three steps.
absl::StatusOr<std::vector<ApplyResult>> StateMachine::Apply(std::span<const LogEntry> entries,
                                                             Persist persist) {
  const MutexLock lock(mutex_);
  // 1. Decide what each event does, without changing anything.
  std::vector<Transaction> transactions;
  for (const LogEntry& entry : entries) {
    PLBF_ASSIGN_OR_RETURN(Transaction transaction, Prepare({entry, store_, state_, transactions}));
    assert(entries.size() == 1 || CanShareCommit(entry.event));
    assert(transaction.result.refusal.ok() || (!transaction.write && transaction.effects.empty()));
    transactions.push_back(std::move(transaction));
  }
  // 2. Store it all in one commit.
  PLBF_RETURN_IF_ERROR(persist(transactions));
  // 3. Only now let queries see it.
  std::vector<ApplyResult> results;
  for (Transaction& transaction : transactions) {
    for (const auto& effect : transaction.effects) effect(state_);
    results.push_back(std::move(transaction.result));
  }
  assert(StateMatchesStore(store_, state_, entries.back().event.filter()));
  return results;
}

void StateMachine::Install(const FilterMetadata& filter, absl::StatusOr<PreloadedVersion> loaded) {
  const MutexLock lock(mutex_);
  const FilterHandle current = state_.filters.Find(filter.name());
  if (!current) return;
  const FilterState now = current->state();
  if (!now.needs_load() || now.wanted_snapshot() != ServingVersion(filter).snapshot().id()) return;
  // From a restored checkpoint until Reload(), the store is ahead of the state.
  if (loaded.ok() &&
      (!loaded->CatchUp(store_, filter.name()).ok() || loaded->position.offset != now.head)) {
    return;
  }
  state_.filters.Put(*now.metadata, now.position(),
                     loaded.ok() ? LoadResult(loaded->version) : loaded.status());
}

absl::Status StateMachine::Reload(bool load_snapshots) {
  const MutexLock lock(mutex_);
  PLBF_ASSIGN_OR_RETURN(std::vector<Lease> leases, store_.View().ReadLeases());
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredBuild> builds, store_.View().ReadBuilds());
  state_.leases.ReplaceAll(std::move(leases));
  PLBF_RETURN_IF_ERROR(ReloadFilters(store_, load_snapshots, state_.filters));
  state_.builds.ReplaceAll(builds);
  return absl::OkStatus();
}

}  // namespace plbf
