#include "server/catalog/filter_table.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/change.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status NotLoadedYet(const StoredFilter& record) {
  return absl::UnavailableError(
      fmt::format("this replica has yet to get version {} of '{}'; ask another",
                  record.serving_version, record.name));
}

bool AwaitsLoading(const FilterTable::Handle& filter) {
  return absl::IsUnavailable(filter->state().serving->status());
}

// A blob goes from the cluster once a later event has replaced it, and that event will come.
NamedFilter::Serving ServingOf(const StoredFilter& record, absl::StatusOr<LoadedVersion> loaded) {
  if (absl::IsNotFound(loaded.status())) loaded = NotLoadedYet(record);
  return std::make_shared<absl::StatusOr<LoadedVersion>>(std::move(loaded));
}

absl::Status CheckRoom(const StoredVersion& version, uint64_t head, uint64_t changes,
                       PendingLimits limits) {
  const uint64_t pending = version.PendingAt(head);
  if (pending + changes <= limits.Of(version)) return absl::OkStatus();
  if (version.has_records() && changes > limits.Of(version)) {
    return InvalidArgument(
        "the batch has {} keys, and --max-pending-changes is {}; send fewer at once", changes,
        limits.Of(version));
  }
  return absl::ResourceExhaustedError(fmt::format(
      "{} changes are pending, and {} more would pass the limit of {}; {}", pending, changes,
      limits.Of(version),
      version.has_records()
          ? "try again after a compaction, or raise --max-pending-changes"
          : "this version has no records to compact, so build it again or import it with records"));
}

// What `filter` has in memory, if only changes part it from `view`. Otherwise a replica that takes
// longer to load its snapshots than the log is kept would restore and load for ever.
NamedFilter::Serving BroughtUpTo(const FilterView& view, const FilterTable::Handle& filter) {
  if (!filter) return nullptr;
  const NamedFilter::State now = filter->state();
  const bool usable = now.serving->ok() &&
                      now.record->serving().snapshot.id == view.record().serving().snapshot.id &&
                      (*now.serving)->filter->ApplyAll(view.Log(now.head)).ok();
  return usable ? now.serving : nullptr;
}

absl::Status Dropped() { return absl::NotFoundError("the filter was dropped"); }

}  // namespace

absl::Status ReadyVersion::CatchUp(const FilterView& view) {
  if (position.filter_id != 0 && position.filter_id != view.record().id) {
    return absl::AbortedError("the filter was dropped meanwhile");
  }
  if (view.head() <= position.offset) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(loaded.filter->ApplyAll(view.Log(position.offset)));
  position = {view.record().id, view.head()};
  return absl::OkStatus();
}

FilterTable::Handle FilterTable::Find(std::string_view name) const {
  const std::lock_guard lock(mutex_);
  const auto found = filters_.find(name);
  return found == filters_.end() ? nullptr : found->second;
}

std::vector<FilterTable::Handle> FilterTable::List() const {
  std::vector<Handle> handles;
  const std::lock_guard lock(mutex_);
  handles.reserve(filters_.size());
  for (const auto& [name, handle] : filters_) handles.push_back(handle);
  return handles;
}

bool FilterTable::AllLoaded() const {
  const std::vector<Handle> filters = List();
  return std::none_of(filters.begin(), filters.end(), AwaitsLoading);
}

void FilterTable::Offer(uint64_t event_id, std::optional<ReadyVersion> version) {
  const std::lock_guard lock(mutex_);
  offered_to_ = event_id;
  offer_ = std::move(version);
}

std::optional<ReadyVersion> FilterTable::TakeOffer(uint64_t event_id) {
  const std::lock_guard lock(mutex_);
  if (offered_to_ != event_id) return std::nullopt;
  return std::exchange(offer_, std::nullopt);
}

absl::Status FilterTable::Reload() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> records, store_.ReadFilters());
  std::set<uint64_t> ids;
  for (const StoredFilter& record : records) {
    PLBF_RETURN_IF_ERROR(LoadStored(record.name));
    ids.insert(record.id);
  }
  for (const Handle& filter : List()) {
    if (!ids.contains(filter->record()->id)) Erase(filter);
  }
  return absl::OkStatus();
}

absl::Status FilterTable::Prepare(const Event& event, Step& step) {
  if (event.has_change_keys()) return PrepareChange(event, step);
  if (event.has_switch_record()) return PrepareSwitch(event, step);
  if (event.has_drop_filter()) return PrepareDrop(event, step);
  if (!event.has_beat() || !step.own) return absl::OkStatus();
  // The log has now been followed to about its end, so what is loaded here is worth it.
  for (const Handle& filter : List()) {
    if (AwaitsLoading(filter)) PLBF_RETURN_IF_ERROR(LoadStored(filter->record()->name));
  }
  return absl::OkStatus();
}

absl::Status FilterTable::PrepareChange(const Event& event, Step& step) {
  const event::ChangeKeys& request = event.change_keys();
  const Handle filter = Find(event.filter());
  if (!filter || filter->record()->id != request.filter_id()) return step.Refuse(Dropped());
  const NamedFilter::State now = filter->state();
  step.verdict.position = {now.record->id, now.head, step.sequence};

  if (!request.request_id().empty()) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<Receipt> receipt,
                          store_.FindReceipt(now.record->id, request.request_id(), step.clock));
    if (receipt && receipt->digest != request.digest()) {
      return step.Refuse(InvalidArgument("request_id was used for another write; make a new one"));
    }
    if (receipt) {
      step.verdict.position.offset = receipt->offset;
      return absl::OkStatus();
    }
  }
  Change change;
  PLBF_RETURN_IF_ERROR(Decode(request.change(), change));
  const uint64_t keys = change.hashes.size();
  const PendingLimits limits = {request.max_pending_with_records(),
                                request.max_pending_without_records()};
  if (absl::Status room = CheckRoom(now.record->serving(), now.head, keys, limits); !room.ok()) {
    return step.Refuse(std::move(room));
  }
  step.write.append = {now.position(),   keys,      request.change(), request.request_id(),
                       request.digest(), step.clock};
  step.verdict.position.offset += keys;
  step.effects.emplace_back([filter, change = std::move(change), sequence = step.sequence] {
    filter->Apply(change, sequence);
  });
  return absl::OkStatus();
}

absl::Status FilterTable::PrepareSwitch(const Event& event, Step& step) {
  const event::SwitchRecord& request = event.switch_record();
  const Handle filter = Find(event.filter());
  const StoredFilter earlier = filter ? *filter->record() : StoredFilter();
  if (earlier.id != request.expected_filter_id() ||
      earlier.revision != request.expected_revision()) {
    step.verdict.conflict = true;
    return step.Refuse(absl::AbortedError("the filter changed meanwhile"));
  }
  StoredFilter record;
  PLBF_RETURN_IF_ERROR(Decode(request.record(), record));
  record.revision = event.id();
  PLBF_ASSIGN_OR_RETURN(NamedFilter::Serving serving, ServingAfter(event, step, record, filter));

  const uint64_t head = filter ? filter->state().head : 0;
  uint64_t first_needed = pins_.FirstPinnedOffset(record, head);
  for (const StoredVersion& version : record.versions)
    first_needed = std::min(first_needed, version.offset);
  step.write.put_filters = {record};
  step.write.trim_logs = {{record.id, first_needed}};
  for (const BlobRef blob : earlier.blobs()) {
    if (!record.Names(blob)) step.write.delete_blobs.push_back(blob);
  }
  const NamedFilter::State next = {std::make_shared<StoredFilter>(std::move(record)),
                                   std::move(serving), head, step.sequence};
  step.verdict.position = next.position();
  step.effects.emplace_back([this, next] { Put(next); });
  return absl::OkStatus();
}

absl::Status FilterTable::PrepareDrop(const Event& event, Step& step) {
  const Handle filter = Find(event.filter());
  if (!filter || filter->record()->id != event.drop_filter().filter_id())
    return step.Refuse(Dropped());
  step.write.delete_filters = {*filter->record()};
  step.effects.emplace_back([this, filter] { Erase(filter); });
  return absl::OkStatus();
}

absl::StatusOr<NamedFilter::Serving> FilterTable::ServingAfter(const Event& event, const Step& step,
                                                               const StoredFilter& record,
                                                               const Handle& filter) {
  std::optional<ReadyVersion> offer = TakeOffer(event.id());
  if (!offer && filter && filter->record()->serving().snapshot.id == record.serving().snapshot.id) {
    return filter->state().serving;
  }
  if (step.catching_up) return ServingOf(record, NotLoadedYet(record));
  absl::StatusOr<LoadedVersion> loaded = Load(record, std::move(offer));
  // Until NATS is back, the old version goes on serving.
  if (absl::IsUnavailable(loaded.status())) return loaded.status();
  return ServingOf(record, std::move(loaded));
}

absl::StatusOr<LoadedVersion> FilterTable::Load(const StoredFilter& record,
                                                std::optional<ReadyVersion> ready) const {
  if (!ready) {
    PLBF_ASSIGN_OR_RETURN(LoadedVersion loaded,
                          LoadedVersion::Read(store_.BlobsOf(record.serving())));
    ready = {std::move(loaded), {record.id, record.serving().offset}};
  }
  // A new filter has no log yet.
  if (const auto view = store_.View(record.name); !absl::IsNotFound(view.status())) {
    PLBF_RETURN_IF_ERROR(view.status());
    PLBF_RETURN_IF_ERROR(ready->CatchUp(*view));
  }
  return std::move(ready->loaded);
}

absl::Status FilterTable::LoadStored(const std::string& name) {
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
  const StoredFilter& record = view.record();
  NamedFilter::Serving serving = BroughtUpTo(view, Find(name));
  if (!serving) serving = ServingOf(record, Load(record, std::nullopt));
  Put({std::make_shared<StoredFilter>(record), std::move(serving), view.head(), view.sequence()});
  return absl::OkStatus();
}

void FilterTable::Put(NamedFilter::State state) {
  const std::string name = state.record->name;
  if (const Handle filter = Find(name)) return filter->SetState(std::move(state));
  const auto filter = std::make_shared<NamedFilter>(std::move(state), limits_);
  const std::lock_guard lock(mutex_);
  filters_[name] = filter;
}

void FilterTable::Erase(const Handle& filter) {
  const NamedFilter::State last = filter->state();
  {
    const std::lock_guard lock(mutex_);
    filters_.erase(last.record->name);
  }
  filter->SetState(last);  // Wakes its watchers.
}

}  // namespace plbf
