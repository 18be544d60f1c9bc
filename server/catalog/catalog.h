#ifndef PLBF_SERVER_CATALOG_CATALOG_H_
#define PLBF_SERVER_CATALOG_CATALOG_H_

#include <cstdint>
#include <functional>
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
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/catalog/filter_table.h"
#include "server/catalog/loaded_version.h"
#include "server/catalog/named_filter.h"
#include "server/log/log.h"
#include "server/log/pins.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/staged_version.h"
#include "server/store/store.h"

namespace plbf {

struct CatalogLimits {
  PendingLimits pending;
  uint64_t filters = 10'000;
  uint64_t memory_bytes = uint64_t{32} << 30;  // Of all serving snapshots.
};

// The build that made a version, and that succeeds in the same step as that is published.
struct Maker {
  std::string build;
  std::vector<std::string> warnings;
};

// The rules for filters and their versions. It decides on a change, and puts that in the log as an
// event; FilterTable carries it out. Thread-safe.
//
// A change is stored before any reader sees it. Readers never wait for the disk:
//
//   PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find("blocklist"));
//   return filter->Query(batch, answers);
class Catalog {
 public:
  using Handle = FilterTable::Handle;

  // The references must outlive it.
  Catalog(Store& store, Log& log, Pins& pins, FilterTable& table, CatalogLimits limits)
      : store_(store), log_(log), pins_(pins), table_(table), limits_(limits) {}

  absl::StatusOr<Handle> Find(std::string_view name) const;
  // By name.
  std::vector<Handle> List() const { return table_.List(); }
  absl::StatusOr<FilterView> View(std::string_view name) const;
  const CatalogLimits& limits() const { return limits_; }

  // The name need not exist yet.
  absl::StatusOr<LogPin> Pin(const std::string& name, Pins::Kind kind = Pins::Kind::kShared);

  // Fails if one more filter, or a serving snapshot of this size for it, would pass a limit.
  absl::Status CheckRoomFor(std::string_view name, uint64_t snapshot_bytes = 0) const;

  // Fails if the filter exists, and was created with the other setting.
  absl::Status CheckIgnoreCase(std::string_view name, bool ignore_case) const;

  absl::StatusOr<Position> Write(const std::string& name, ChangeKind kind, KeyBatch batch,
                                 std::string_view request_id);

  absl::Status Drop(const std::string& name);

  // The calls below are in catalog_versions.cc.

  // These store the next version of `name`, and put it in service with all changes since `pin`.
  // Stopping has no effect once the last write has begun.
  absl::Status Publish(const std::string& name, BuiltFilter built, const LogPin& pin,
                       const Maker& maker, const std::stop_token& stop);
  absl::StatusOr<FilterInfo> Import(const std::string& name, const VersionBlobs& blobs,
                                    const LogPin& pin, const std::stop_token& stop);

  // Version 0 is the one that the serving one replaced, or else the one before it.
  absl::StatusOr<FilterInfo> Activate(const std::string& name, uint64_t version);

  // Gives `old`, a version of the pinned filter, a snapshot that has its changes up to `offset`.
  // Fails with kAborted if the version has gone, or has had another meanwhile.
  absl::Status ReplaceSnapshot(const LogPin& pin, const StoredVersion& old, BuiltFilter built,
                               uint64_t offset, const std::stop_token& stop);

  // Deletes a version that is not serving. Fails like ReplaceSnapshot().
  absl::Status Retire(const std::string& name, const StoredVersion& old);

 private:
  // A change of a filter's record.
  struct Proposal {
    std::string name;
    // Changes the record as it is now, whose id is 0 if there is none. It runs again if another
    // replica was first. It may set `next`, or reset it.
    std::function<absl::Status(StoredFilter&)> edit;
    std::optional<ReadyVersion> next;  // To serve; without it, the serving version stays.
    StagedVersion* staged = nullptr;
    uint64_t pin = 0;
    Maker maker;
  };

  absl::StatusOr<Position> TryWrite(const std::string& name, ChangeKind kind, KeyBatch batch,
                                    std::string_view request_id);

  absl::StatusOr<FilterInfo> AddVersion(const std::string& name, StagedVersion& staged,
                                        LoadedVersion loaded, const LogPin& pin,
                                        const Maker& maker);

  // Returns the description of `next`, if there is one.
  absl::StatusOr<FilterInfo> Switch(Proposal& proposal);
  absl::StatusOr<Verdict> TrySwitch(Proposal& proposal, FilterInfo& result);

  Store& store_;
  Log& log_;
  Pins& pins_;
  FilterTable& table_;
  const CatalogLimits limits_;
  std::mutex switch_mutex_;  // This daemon proposes one switch at a time.
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_CATALOG_H_
