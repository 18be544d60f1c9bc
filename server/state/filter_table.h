#ifndef PLBF_SERVER_STATE_FILTER_TABLE_H_
#define PLBF_SERVER_STATE_FILTER_TABLE_H_

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/store/metadata.h"

namespace plbf {

using FilterHandle = std::shared_ptr<const ServingFilter>;

// The filters in service, by name. Thread-safe.
//
//   PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters.Get("blocklist"));
//   return filter->Query(batch, answers);
class FilterTable {
 public:
  explicit FilterTable(PendingLimits limits) : limits_(limits) {}

  // Returns null if there is no such filter.
  FilterHandle Find(std::string_view name) const { return Lookup(name); }
  std::shared_ptr<ServingFilter> Find(std::string_view name) { return Lookup(name); }
  // Like Find(), but with an error for the user.
  absl::StatusOr<FilterHandle> Get(std::string_view name) const;
  // Sorted by name.
  std::vector<FilterHandle> List() const;

  // Adds the filter if it is new. See ServingFilter::Update().
  void Put(FilterMetadata metadata, Position position, const std::optional<LoadResult>& serving,
           std::optional<LoadedAllowlist> allowlist = std::nullopt);
  void Erase(const std::string& name);

 private:
  std::shared_ptr<ServingFilter> Lookup(std::string_view name) const;

  const PendingLimits limits_;
  mutable Mutex mutex_;
  std::map<std::string, std::shared_ptr<ServingFilter>, std::less<>> filters_
      PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_FILTER_TABLE_H_
