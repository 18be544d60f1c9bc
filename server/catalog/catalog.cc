#include "server/catalog/catalog.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include <fmt/format.h>

#include "core/filter/filter.h"
#include "core/keys/new_id.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/catalog/filter_name.h"

namespace plbf {
namespace {

constexpr size_t kKeptVersions = 3;

StoredVersion Summarised(StoredVersion version, const LoadedVersion& loaded) {
  const Filter& snapshot = loaded.filter->snapshot();
  version.imported_changes = loaded.filter->pending_changes();
  version.key_count = snapshot.key_count;
  version.expected_fpr = snapshot.expected_fpr;
  version.model_id = snapshot.rules.model_id;
  return version;
}

std::vector<StoredVersion>::iterator WithSnapshot(StoredFilter& record, BlobRef snapshot) {
  return std::find_if(record.versions.begin(), record.versions.end(),
                      [&](const StoredVersion& kept) { return kept.snapshot.id == snapshot.id; });
}

absl::Status VersionChanged() { return absl::AbortedError("the version changed meanwhile"); }

absl::StatusOr<StoredVersion> ChooseVersion(const StoredFilter& record, uint64_t version) {
  std::vector<uint64_t> kept;
  const StoredVersion* chosen = record.Find(version);
  for (const StoredVersion& other : record.versions) {
    kept.push_back(other.version);
    if (version == 0 && other.version < record.serving_version) chosen = &other;
  }
  const StoredVersion* replaced = record.Find(record.serving().replaced_version);
  if (version == 0 && replaced != nullptr) return *replaced;
  if (chosen != nullptr) return *chosen;
  if (version == 0) {
    return absl::FailedPreconditionError(
        fmt::format("no version before {} is kept", record.serving_version));
  }
  return absl::NotFoundError(fmt::format("version {} is not kept; the kept versions are: {}",
                                         version, fmt::join(kept, ", ")));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(Store& store, CatalogLimits limits) {
  std::unique_ptr<Catalog> catalog(new Catalog(store, limits));
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> records, store.ReadFilters());
  for (const StoredFilter& record : records) {
    PLBF_ASSIGN_OR_RETURN(const FilterView view, store.View(record.name));
    (catalog->filters_[record.name] = std::make_shared<NamedFilter>(store, limits.pending))
        ->Load(view);
  }
  return catalog;
}

absl::StatusOr<Catalog::Handle> Catalog::Find(std::string_view name) const {
  {
    const std::lock_guard lock(filters_mutex_);
    if (const auto found = filters_.find(name); found != filters_.end()) return found->second;
  }
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  return absl::NotFoundError(
      fmt::format("there is no filter '{}'; check the name, or wait for its first build", name));
}

std::vector<Catalog::Handle> Catalog::List() const {
  std::vector<Handle> handles;
  const std::lock_guard lock(filters_mutex_);
  handles.reserve(filters_.size());
  for (const auto& [name, handle] : filters_) handles.push_back(handle);
  return handles;
}

absl::StatusOr<FilterView> Catalog::View(std::string_view name) const {
  PLBF_RETURN_IF_ERROR(Find(name).status());
  return store_.View(name);
}

absl::StatusOr<LogPin> Catalog::Pin(const std::string& name) {
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  const std::lock_guard lock(pins_mutex_);
  std::erase_if(pins_, [](const auto& entry) { return entry.second.expired(); });
  auto pin = std::make_shared<Position>();
  if (const Handle filter = Find(name).value_or(nullptr)) {
    const auto [record, head] = filter->record_and_head();
    *pin = {record->id, head};
  }
  pins_.emplace(name, pin);
  return pin;
}

uint64_t Catalog::FirstNeededOffset(const StoredFilter& record, uint64_t head) {
  uint64_t first = head;
  for (const StoredVersion& version : record.versions) first = std::min(first, version.offset);
  const std::lock_guard lock(pins_mutex_);
  for (auto [entry, end] = pins_.equal_range(record.name); entry != end; ++entry) {
    // An upload that began before the filter existed needs all of its log.
    if (const LogPin pin = entry->second.lock()) {
      first = std::min(first, pin->filter_id == record.id ? pin->offset : 0);
    }
  }
  return first;
}

absl::Status Catalog::CheckRoomFor(std::string_view name, uint64_t snapshot_bytes) const {
  uint64_t own_bytes = 0;
  uint64_t other_bytes = 0;
  const std::vector<Handle> filters = List();
  for (const Handle& filter : filters) {
    const std::shared_ptr<const StoredFilter> record = filter->record();
    (record->name == name ? own_bytes : other_bytes) += record->serving().snapshot.bytes;
  }
  if (own_bytes == 0 && filters.size() >= limits_.filters) {
    return absl::ResourceExhaustedError(fmt::format(
        "there are {} filters, which is the limit (--max-filters); drop one", filters.size()));
  }
  // What does not grow is let through, or a daemon that is over the limit could not be mended.
  if (snapshot_bytes <= own_bytes || other_bytes + snapshot_bytes <= limits_.memory_bytes) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      fmt::format("the filters would take {} bytes, and the limit is {} (--max-filter-memory)",
                  other_bytes + snapshot_bytes, limits_.memory_bytes));
}

absl::Status Catalog::CheckIgnoreCase(std::string_view name, bool ignore_case) const {
  const Handle filter = Find(name).value_or(nullptr);
  if (!filter || filter->record()->ignore_case == ignore_case) return absl::OkStatus();
  return absl::FailedPreconditionError(
      fmt::format("ignore_case is {}, but filter '{}' was created {} it; match that, or drop the "
                  "filter first",
                  ignore_case ? "set" : "not set", name, ignore_case ? "without" : "with"));
}

absl::Status Catalog::Publish(const std::string& name, BuiltFilter built, const LogPin& pin,
                              const NamedFilter::FinishWrite& also_write,
                              const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(AtLowPriority([&] { return staged.Stage(built, stop); }));
  return AddVersion(name, staged, LoadedVersion::Of(std::move(built)), pin, also_write);
}

absl::StatusOr<FilterInfo> Catalog::Import(const std::string& name, const VersionBlobs& blobs,
                                           const LogPin& pin, const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(CheckRoomFor(name, blobs.snapshot.size));
  PLBF_ASSIGN_OR_RETURN(LoadedVersion loaded, LoadedVersion::Read(blobs));
  PLBF_RETURN_IF_ERROR(VerifyRecords(blobs, loaded.filter->snapshot()));
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(AtLowPriority([&] { return staged.Stage(blobs, stop); }));
  FilterInfo imported;
  PLBF_RETURN_IF_ERROR(
      AddVersion(name, staged, std::move(loaded), pin,
                 [&](const FilterInfo& info, StoreWrite& /*write*/) { imported = info; }));
  return imported;
}

absl::Status Catalog::AddVersion(const std::string& name, StagedVersion& staged,
                                 LoadedVersion loaded, const LogPin& pin,
                                 const NamedFilter::FinishWrite& also_write) {
  const bool ignore_case = loaded.filter->snapshot().rules.ignore_case;
  const std::lock_guard lock(change_mutex_);
  PLBF_RETURN_IF_ERROR(CheckIgnoreCase(name, ignore_case));
  PLBF_RETURN_IF_ERROR(CheckRoomFor(name, staged.version().snapshot.bytes));
  Handle filter = Find(name).value_or(nullptr);
  const StoredFilter earlier =
      filter ? *filter->record()
             : StoredFilter{.name = name, .id = NewId(), .ignore_case = ignore_case};
  if (pin->filter_id != 0 && pin->filter_id != earlier.id) {
    return absl::AbortedError("the filter was dropped after this upload began; upload it again");
  }
  if (!filter) filter = std::make_shared<NamedFilter>(store_, limits_.pending);

  StoredVersion version = Summarised(staged.version(), loaded);
  version.version = earlier.last_version + 1;
  version.create_time =
      std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now());
  version.offset = pin->offset;
  version.replaced_version = earlier.serving_version;
  StoredFilter record = earlier;
  record.serving_version = record.last_version = version.version;
  record.versions.push_back(std::move(version));
  if (record.versions.size() > kKeptVersions) {
    // After a rollback the oldest is the one that is known to be good.
    const bool spare_oldest = record.versions.front().version == earlier.serving_version;
    record.versions.erase(record.versions.begin() + (spare_oldest ? 1 : 0));
  }

  PLBF_RETURN_IF_ERROR(Switch(*filter, earlier, std::move(record), std::move(loaded),
                              [&](const FilterInfo& info, StoreWrite& write) {
                                staged.Keep();
                                also_write(info, write);
                              }));
  const std::lock_guard filters_lock(filters_mutex_);
  filters_[name] = std::move(filter);
  return absl::OkStatus();
}

absl::StatusOr<FilterInfo> Catalog::Activate(const std::string& name, uint64_t version) {
  const std::lock_guard lock(change_mutex_);
  PLBF_ASSIGN_OR_RETURN(const Handle filter, Find(name));
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
  PLBF_ASSIGN_OR_RETURN(const StoredVersion chosen, ChooseVersion(view.record(), version));
  PLBF_RETURN_IF_ERROR(CheckRoomFor(name, chosen.snapshot.bytes));
  PLBF_ASSIGN_OR_RETURN(LoadedVersion loaded, LoadedVersion::Read(view.BlobsOf(chosen)));
  StoredFilter record = view.record();
  record.serving_version = chosen.version;
  PLBF_RETURN_IF_ERROR(
      Switch(*filter, view.record(), std::move(record), std::move(loaded), nullptr));
  return filter->Describe();
}

absl::Status Catalog::ReplaceSnapshot(const std::string& name, const StoredVersion& old,
                                      BuiltFilter built, uint64_t offset,
                                      const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(AtLowPriority([&] { return staged.Stage(built, stop); }));
  std::optional<LoadedVersion> loaded = LoadedVersion::Of(std::move(built));

  const std::lock_guard lock(change_mutex_);
  const Handle filter = Find(name).value_or(nullptr);
  if (!filter) return VersionChanged();
  const StoredFilter earlier = *filter->record();
  StoredFilter record = earlier;
  const auto version = WithSnapshot(record, old.snapshot);
  if (version == record.versions.end()) return VersionChanged();
  *version = Summarised(staged.version(), *loaded);
  version->version = old.version;
  version->create_time = old.create_time;
  version->replaced_version = old.replaced_version;
  version->offset = offset;
  if (old.version != record.serving_version) loaded.reset();
  return Switch(*filter, earlier, std::move(record), std::move(loaded),
                [&](const FilterInfo& /*info*/, StoreWrite& /*write*/) { staged.Keep(); });
}

absl::Status Catalog::Retire(const std::string& name, const StoredVersion& old) {
  const std::lock_guard lock(change_mutex_);
  const Handle filter = Find(name).value_or(nullptr);
  if (!filter) return VersionChanged();
  const StoredFilter earlier = *filter->record();
  StoredFilter record = earlier;
  const auto version = WithSnapshot(record, old.snapshot);
  if (version == record.versions.end() || old.version == record.serving_version) {
    return VersionChanged();
  }
  record.versions.erase(version);
  return Switch(*filter, earlier, std::move(record), std::nullopt, nullptr);
}

absl::Status Catalog::Switch(NamedFilter& filter, const StoredFilter& earlier, StoredFilter record,
                             std::optional<LoadedVersion> next,
                             const NamedFilter::FinishWrite& also_write) {
  std::vector<BlobRef> unneeded;
  for (const StoredVersion& version : earlier.versions) {
    if (WithSnapshot(record, version.snapshot) != record.versions.end()) continue;
    for (const BlobRef blob : version.blobs()) unneeded.push_back(blob);
  }
  // The head is read before the pins, so that a pin that comes later is at or past it.
  const uint64_t head = earlier.versions.empty() ? 0 : filter.record_and_head().second;
  const Position first_needed = {record.id, FirstNeededOffset(record, head)};
  return filter.Switch(std::move(record), std::move(next),
                       [&](const FilterInfo& info, StoreWrite& write) {
                         write.delete_blobs = unneeded;
                         write.trim_logs = {first_needed};
                         if (also_write) also_write(info, write);
                       });
}

absl::Status Catalog::Drop(const std::string& name) {
  const std::lock_guard lock(change_mutex_);
  PLBF_ASSIGN_OR_RETURN(const Handle filter, Find(name));
  PLBF_RETURN_IF_ERROR(filter->Drop());
  const std::lock_guard filters_lock(filters_mutex_);
  filters_.erase(name);
  return absl::OkStatus();
}

}  // namespace plbf
