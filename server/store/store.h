#ifndef PLBF_SERVER_STORE_STORE_H_
#define PLBF_SERVER_STORE_STORE_H_

#include <filesystem>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "server/store/records.h"

namespace rocksdb {
class DB;
}  // namespace rocksdb

namespace plbf {

// Changes that reach the disk together or not at all.
struct StoreWrite {
  std::vector<StoredFilter> put_filters;
  std::vector<StoredBuild> put_builds;
  std::vector<std::string> delete_filters;
  std::vector<std::string> delete_builds;
  std::vector<SnapshotRef> delete_snapshots;
};

// The daemon's durable state, in RocksDB. Thread-safe.
//
// A snapshot is too large for one write. Its chunks go first, and it exists only once a synced
// write names it in a filter. Open() deletes chunks that no filter names.
class Store {
 public:
  // Makes the folder if need be. Fails if another process has it open, or a newer release wrote it.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& folder);
  ~Store();

  absl::StatusOr<std::vector<StoredFilter>> ReadFilters() const;
  absl::StatusOr<std::vector<StoredBuild>> ReadBuilds() const;
  absl::StatusOr<Filter> ReadSnapshot(SnapshotRef snapshot) const;

  // Not durable until a later Commit().
  absl::StatusOr<SnapshotRef> StageSnapshot(const Filter& filter, const std::stop_token& stop);
  // Returns once this write, and all that was staged before it, would outlast a power cut.
  absl::Status Commit(const StoreWrite& write);

 private:
  explicit Store(std::unique_ptr<rocksdb::DB> db);

  absl::Status CheckFormat();
  absl::Status DeleteUnnamedSnapshots();

  std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STORE_H_
