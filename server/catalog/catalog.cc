#include "server/catalog/catalog.h"

#include <utility>

#include "core/status/status.h"
#include "server/catalog/filter_name.h"

namespace plbf {
namespace {

constexpr size_t kKeptVersions = 3;

absl::StatusOr<Filter> ReadServingVersion(const Store& store, const StoredFilter& record) {
  for (const StoredVersion& version : record.versions) {
    if (version.version == record.serving_version) return store.ReadSnapshot(version.snapshot);
  }
  return absl::DataLossError("its serving version is missing");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(Store& store) {
  std::unique_ptr<Catalog> catalog(new Catalog(store));
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> records, store.ReadFilters());
  for (const StoredFilter& record : records) {
    catalog->filters_[record.name] = std::make_shared<ServingFilter>(
        record, ReadServingVersion(store, record), std::make_shared<AnswerCounts>());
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

absl::Status Catalog::Publish(const std::string& name, Filter filter, const PlanOptions& options,
                              const std::function<void(const FilterInfo&, StoreWrite&)>& also_write,
                              const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  PLBF_ASSIGN_OR_RETURN(const SnapshotRef snapshot, store_.StageSnapshot(filter, stop));

  const std::lock_guard lock(change_mutex_);
  const Handle current = Find(name).value_or(nullptr);
  StoredFilter record = current ? current->record() : StoredFilter{.name = name, .id = NewId()};
  record.serving_version = record.versions.empty() ? 1 : record.versions.back().version + 1;
  record.versions.push_back({record.serving_version, snapshot, options});
  StoreWrite write;
  if (record.versions.size() > kKeptVersions) {
    write.delete_snapshots = {record.versions.front().snapshot};
    record.versions.erase(record.versions.begin());
  }
  write.put_filters = {record};

  Handle next = std::make_shared<ServingFilter>(
      std::move(record), std::move(filter),
      current ? current->counts() : std::make_shared<AnswerCounts>());
  also_write(next->info(), write);
  // A write that reports failure may still be in the log, so the staged snapshot stays until the
  // next start can tell.
  return Change(name, std::move(next), write);
}

absl::Status Catalog::Drop(const std::string& name) {
  const std::lock_guard lock(change_mutex_);
  PLBF_ASSIGN_OR_RETURN(const Handle current, Find(name));
  StoreWrite write = {.delete_filters = {name}};
  for (const StoredVersion& version : current->record().versions) {
    write.delete_snapshots.push_back(version.snapshot);
  }
  return Change(name, nullptr, write);
}

// Callers hold the old version's handle, so it is not freed under the readers' lock.
absl::Status Catalog::Change(const std::string& name, Handle next, const StoreWrite& write) {
  PLBF_RETURN_IF_ERROR(store_.Commit(write));
  const std::lock_guard lock(filters_mutex_);
  if (next) {
    filters_[name] = std::move(next);
  } else {
    filters_.erase(name);
  }
  return absl::OkStatus();
}

}  // namespace plbf
