#ifndef PLBF_SERVER_STORE_READ_VIEW_H_
#define PLBF_SERVER_STORE_READ_VIEW_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/export_file.h"
#include "core/changes/version_vector.h"
#include "server/store/metadata.h"
#include "server/store/remote_blobs.h"

namespace rocksdb {
class DB;
class Iterator;
class Slice;
class Snapshot;
}  // namespace rocksdb

namespace plbf {

// The store as it was when the view was made. The view, its copies and the blobs that it returns
// keep deleted data on disk, so do not hold them for long. The store must outlive them all.
class ReadView {
 public:
  ReadView(rocksdb::DB& db, RemoteBlobs& remote);

  absl::StatusOr<std::vector<FilterMetadata>> ReadFilters() const;
  absl::StatusOr<std::vector<StoredBuild>> ReadBuilds() const;
  absl::StatusOr<std::vector<Lease>> ReadLeases() const;
  absl::StatusOr<AppliedState> ReadAppliedState() const;
  absl::StatusOr<VersionVector> ReadOrigins() const;

  bool HasLocalCopy(const BlobRef& blob) const;
  // The size of the filters' blobs that have no local copy.
  absl::StatusOr<uint64_t> CountMissingBytes() const;
  // Reads the remote copy if there is no local one.
  Blob BlobOf(const BlobRef& blob) const;
  VersionBlobs BlobsOf(const VersionMetadata& version) const;

  // These take the keys in layout.h.
  absl::StatusOr<std::optional<std::string>> Get(std::string_view key) const;
  // `end`, if given, is the first key to leave out, and must outlive the iterator.
  std::unique_ptr<rocksdb::Iterator> NewIterator(const rocksdb::Slice* end = nullptr) const;

 private:
  template <typename Value>
  absl::StatusOr<std::vector<Value>> ReadAll(std::string_view prefix) const;

  rocksdb::DB* db_;
  RemoteBlobs* remote_;
  std::shared_ptr<const rocksdb::Snapshot> snapshot_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_READ_VIEW_H_
