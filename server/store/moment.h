#ifndef PLBF_SERVER_STORE_MOMENT_H_
#define PLBF_SERVER_STORE_MOMENT_H_

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/export_file.h"
#include "server/store/records.h"
#include "server/store/shared_blobs.h"

namespace rocksdb {
class DB;
class Iterator;
class Snapshot;
}  // namespace rocksdb

namespace plbf {

// The store as it was when this was made. Copies, and the blobs that it gives, keep that alive.
class Moment {
 public:
  // `shared` is null on one machine.
  Moment(rocksdb::DB& db, SharedBlobs* shared);

  absl::StatusOr<std::optional<std::string>> Get(std::string_view key) const;
  std::unique_ptr<rocksdb::Iterator> NewIterator() const;
  absl::StatusOr<Mark> ReadMark() const;

  bool Has(BlobRef blob) const;
  // From the other replicas, if it is not here.
  Blob BlobOf(BlobRef blob) const;
  VersionBlobs BlobsOf(const StoredVersion& version) const;

 private:
  rocksdb::DB* db_;
  SharedBlobs* shared_;
  std::shared_ptr<const rocksdb::Snapshot> snapshot_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_MOMENT_H_
