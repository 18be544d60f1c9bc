#include "server/store/moment.h"

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/statusor.h>
#include <rocksdb/db.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/store/layout.h"

namespace plbf {

Moment::Moment(rocksdb::DB& db, SharedBlobs* shared)
    : db_(&db), shared_(shared), snapshot_(db.GetSnapshot(), [&db](const rocksdb::Snapshot* taken) {
        db.ReleaseSnapshot(taken);
      }) {}

absl::StatusOr<std::optional<std::string>> Moment::Get(std::string_view key) const {
  std::string value;
  const rocksdb::Status read = db_->Get(layout::Uncached(snapshot_.get()), key, &value);
  if (read.IsNotFound()) return std::nullopt;
  PLBF_RETURN_IF_ERROR(layout::FromRocksDb(read));
  return value;
}

std::unique_ptr<rocksdb::Iterator> Moment::NewIterator() const {
  return std::unique_ptr<rocksdb::Iterator>(db_->NewIterator(layout::Uncached(snapshot_.get())));
}

absl::StatusOr<Mark> Moment::ReadMark() const {
  PLBF_ASSIGN_OR_RETURN(const auto stored, Get(layout::kMark));
  Mark mark;
  if (stored) PLBF_RETURN_IF_ERROR(Decode(*stored, mark));
  return mark;
}

bool Moment::Has(BlobRef blob) const {
  const auto first = Get(layout::ChunkKey(blob.id, 0));
  return !first.ok() || first->has_value();  // Damage is for its reader to report.
}

Blob Moment::BlobOf(BlobRef blob) const {
  const auto open = [moment = *this, blob]() -> ByteSource {
    if (moment.shared_ != nullptr && !moment.Has(blob)) return moment.shared_->Get(blob).open();
    return [=, next = uint64_t{0},
            chunk = std::string()]() mutable -> absl::StatusOr<std::string_view> {
      PLBF_ASSIGN_OR_RETURN(auto stored, moment.Get(layout::ChunkKey(blob.id, next++)));
      chunk = std::move(stored).value_or("");
      return chunk;
    };
  };
  return {blob.bytes, open};
}

VersionBlobs Moment::BlobsOf(const StoredVersion& version) const {
  return {BlobOf(version.snapshot), BlobOf(version.changes), BlobOf(version.recipe),
          BlobOf(version.records)};
}

}  // namespace plbf
