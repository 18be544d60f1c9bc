#ifndef PLBF_SERVER_CATALOG_CATALOG_H_
#define PLBF_SERVER_CATALOG_CATALOG_H_

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/export_file.h"
#include "core/filter/assembly.h"
#include "plbf/filter_info.h"
#include "server/catalog/loaded_version.h"
#include "server/catalog/named_filter.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/staged_version.h"
#include "server/store/store.h"

namespace plbf {

// Where a filter's log stood when an upload began. The log is kept from there while this lives.
using LogPin = std::shared_ptr<const Position>;

struct CatalogLimits {
  PendingLimits pending;
  uint64_t filters = 10'000;
  uint64_t memory_bytes = uint64_t{32} << 30;  // Of all serving snapshots.
};

// The filters by name, and the rules for their versions. Thread-safe.
//
// A change is on disk before any reader sees it, and one that fails leaves things as they were.
// Readers never wait for the disk:
//
//   PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find("blocklist"));
//   return filter->Query(batch, answers);
class Catalog {
 public:
  using Handle = std::shared_ptr<NamedFilter>;

  // Loads every filter's serving version. One that is damaged does not keep the others out.
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(Store& store, CatalogLimits limits = {});

  absl::StatusOr<Handle> Find(std::string_view name) const;
  // By name.
  std::vector<Handle> List() const;
  absl::StatusOr<FilterView> View(std::string_view name) const;
  const CatalogLimits& limits() const { return limits_; }

  // The name need not exist yet.
  absl::StatusOr<LogPin> Pin(const std::string& name);

  // Fails if one more filter, or a serving snapshot of this size for it, would pass a limit.
  absl::Status CheckRoomFor(std::string_view name, uint64_t snapshot_bytes = 0) const;

  // Fails if the filter exists, and was created with the other setting.
  absl::Status CheckIgnoreCase(std::string_view name, bool ignore_case) const;

  // These store the next version of `name`, and put it in service with all changes since `pin`.
  // Stopping has no effect once the last write has begun. `also_write` may add to that write.
  absl::Status Publish(const std::string& name, BuiltFilter built, const LogPin& pin,
                       const NamedFilter::FinishWrite& also_write, const std::stop_token& stop);
  absl::StatusOr<FilterInfo> Import(const std::string& name, const VersionBlobs& blobs,
                                    const LogPin& pin, const std::stop_token& stop);

  // Version 0 is the one that the serving one replaced, or else the one before it.
  absl::StatusOr<FilterInfo> Activate(const std::string& name, uint64_t version);

  // Gives `old`, a version of `name`, a snapshot that has its changes up to `offset`. Fails with
  // kAborted if the version has gone, or has had another meanwhile.
  absl::Status ReplaceSnapshot(const std::string& name, const StoredVersion& old, BuiltFilter built,
                               uint64_t offset, const std::stop_token& stop);

  // Deletes a version that is not serving. Fails like ReplaceSnapshot().
  absl::Status Retire(const std::string& name, const StoredVersion& old);

  absl::Status Drop(const std::string& name);

 private:
  Catalog(Store& store, CatalogLimits limits) : store_(store), limits_(limits) {}

  absl::Status AddVersion(const std::string& name, StagedVersion& staged, LoadedVersion loaded,
                          const LogPin& pin, const NamedFilter::FinishWrite& also_write);

  // Switches to `record`, and deletes what only the earlier one needed.
  absl::Status Switch(NamedFilter& filter, const StoredFilter& earlier, StoredFilter record,
                      std::optional<LoadedVersion> next,
                      const NamedFilter::FinishWrite& also_write);

  // The log before this is needed by no version and no upload.
  uint64_t FirstNeededOffset(const StoredFilter& record, uint64_t head);

  Store& store_;
  const CatalogLimits limits_;
  std::mutex change_mutex_;  // Orders changes of versions; held across their writes.

  mutable std::mutex filters_mutex_;  // Held only to copy or swap a pointer.
  std::map<std::string, Handle, std::less<>> filters_;

  std::mutex pins_mutex_;
  std::multimap<std::string, std::weak_ptr<const Position>> pins_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_CATALOG_H_
