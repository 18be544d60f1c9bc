#ifndef PLBF_SERVER_CATALOG_FILTER_TABLE_H_
#define PLBF_SERVER_CATALOG_FILTER_TABLE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "server/catalog/loaded_version.h"
#include "server/catalog/named_filter.h"
#include "server/log/journal.h"
#include "server/log/pins.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

// A version that has the changes of one filter's log up to a position.
struct ReadyVersion {
  // Applies the rest of the log. `position.filter_id` may be 0 if none of it has been applied.
  absl::Status CatchUp(const FilterView& view);

  LoadedVersion loaded;
  Position position;
};

// The filters in service by name, and what events do to them. Thread-safe.
//
// Writes and switches of one filter are applied one at a time. So a new version has every change
// that was acknowledged before it serves, and the old one gets none afterwards. Queries wait for
// none of this.
class FilterTable final : public Participant {
 public:
  using Handle = std::shared_ptr<NamedFilter>;

  // The references must outlive it.
  FilterTable(Store& store, const Pins& pins, PendingLimits limits)
      : store_(store), pins_(pins), limits_(limits) {}

  // Null if there is none.
  Handle Find(std::string_view name) const;
  // By name.
  std::vector<Handle> List() const;
  // False while a filter waits for its snapshot to come from the cluster.
  bool AllLoaded() const;

  // Spares the event with this id from loading its serving version. There is room for one offer.
  void Offer(uint64_t event_id, std::optional<ReadyVersion> version);
  std::optional<ReadyVersion> TakeOffer(uint64_t event_id);

  // A damaged filter does not keep the others out.
  absl::Status Reload() override;
  absl::Status Prepare(const Event& event, Step& step) override;

 private:
  absl::Status PrepareChange(const Event& event, Step& step);
  absl::Status PrepareSwitch(const Event& event, Step& step);
  absl::Status PrepareDrop(const Event& event, Step& step);

  // What will serve once `record` is stored.
  absl::StatusOr<NamedFilter::Serving> ServingAfter(const Event& event, const Step& step,
                                                    const StoredFilter& record,
                                                    const Handle& filter);
  absl::StatusOr<LoadedVersion> Load(const StoredFilter& record,
                                     std::optional<ReadyVersion> ready) const;
  absl::Status LoadStored(const std::string& name);
  void Put(NamedFilter::State state);
  void Erase(const Handle& filter);

  Store& store_;
  const Pins& pins_;
  const PendingLimits limits_;

  mutable std::mutex mutex_;  // Held only to copy or swap a pointer.
  std::map<std::string, Handle, std::less<>> filters_;
  uint64_t offered_to_ = 0;
  std::optional<ReadyVersion> offer_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_FILTER_TABLE_H_
