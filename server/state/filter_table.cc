#include "server/state/filter_table.h"

#include <utility>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "core/status/status.h"
#include "server/base/names.h"

namespace plbf {

absl::StatusOr<FilterHandle> FilterTable::Get(std::string_view name) const {
  if (FilterHandle filter = Find(name)) return filter;
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  return absl::NotFoundError(
      fmt::format("there is no filter '{}'; check the name, or wait for its first build", name));
}

std::vector<FilterHandle> FilterTable::List() const {
  std::vector<FilterHandle> handles;
  const MutexLock lock(mutex_);
  handles.reserve(filters_.size());
  for (const auto& [name, filter] : filters_) handles.push_back(filter);
  return handles;
}

void FilterTable::Put(FilterMetadata metadata, Position position,
                      const std::optional<LoadResult>& serving,
                      std::optional<LoadedAllowlist> allowlist) {
  const std::string name = metadata.name();
  std::shared_ptr<ServingFilter> filter = Lookup(name);
  if (!filter) filter = std::make_shared<ServingFilter>(limits_);
  filter->Update(std::move(metadata), position, serving, std::move(allowlist));
  const MutexLock lock(mutex_);
  filters_.try_emplace(name, filter);
}

void FilterTable::Erase(const std::string& name) {
  MutexLock lock(mutex_);
  const auto erased = filters_.extract(name);
  lock.unlock();
  if (erased) erased.mapped()->WakeWatchers();
}

std::shared_ptr<ServingFilter> FilterTable::Lookup(std::string_view name) const {
  const MutexLock lock(mutex_);
  const auto found = filters_.find(name);
  return found == filters_.end() ? nullptr : found->second;
}

}  // namespace plbf
