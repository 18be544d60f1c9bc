#ifndef PLBF_SERVER_CATALOG_CATALOG_H_
#define PLBF_SERVER_CATALOG_CATALOG_H_

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "server/catalog/serving_filter.h"
#include "server/store/store.h"

namespace plbf {

// Which version of which filter is serving. Thread-safe.
//
// A change is on disk before any reader sees it, and a change that fails leaves things as they
// were. Readers never wait for the disk, and a handle keeps its version alive:
//
//   PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find("blocklist"));
//   return filter->Query(batch, answers);
class Catalog {
 public:
  using Handle = std::shared_ptr<const ServingFilter>;

  // Loads every filter's serving version. One that is damaged does not keep the others out.
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(Store& store);

  absl::StatusOr<Handle> Find(std::string_view name) const;
  // By name.
  std::vector<Handle> List() const;

  // Stores `filter` as the next version of `name`, and puts it in service. `also_write` may add to
  // the write that does so. Stopping has no effect once that write has begun.
  absl::Status Publish(const std::string& name, Filter filter, const PlanOptions& options,
                       const std::function<void(const FilterInfo&, StoreWrite&)>& also_write,
                       const std::stop_token& stop);

  absl::Status Drop(const std::string& name);

 private:
  explicit Catalog(Store& store) : store_(store) {}

  // The one place where what is served changes. A null `next` removes the name.
  absl::Status Change(const std::string& name, Handle next, const StoreWrite& write);

  Store& store_;
  std::mutex change_mutex_;           // Orders changes; held across their writes.
  mutable std::mutex filters_mutex_;  // Held only to copy or swap a pointer.
  std::map<std::string, Handle, std::less<>> filters_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_CATALOG_H_
