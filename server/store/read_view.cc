#include "server/store/read_view.h"

#include <utility>

#include <rocksdb/db.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/store/database.h"
#include "server/store/layout.h"

namespace plbf {
namespace {

// Values are read once, into structures of our own, so RocksDB need not cache them.
rocksdb::ReadOptions Uncached(const rocksdb::Snapshot* snapshot) {
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  options.snapshot = snapshot;
  return options;
}

}  // namespace

ReadView::ReadView(rocksdb::DB& db, RemoteBlobs& remote)
    : db_(&db),
      remote_(&remote),
      snapshot_(db.GetSnapshot(),
                [&db](const rocksdb::Snapshot* taken) { db.ReleaseSnapshot(taken); }) {}

template <typename Value>
absl::StatusOr<std::vector<Value>> ReadView::ReadAll(std::string_view prefix) const {
  const std::string end = layout::EndOf(prefix);
  const rocksdb::Slice bound(end);
  const std::unique_ptr<rocksdb::Iterator> entry = NewIterator(&bound);
  std::vector<Value> values;
  for (entry->Seek(prefix); entry->Valid(); entry->Next()) {
    PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), values.emplace_back()));
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
  return values;
}

absl::StatusOr<std::vector<FilterMetadata>> ReadView::ReadFilters() const {
  return ReadAll<FilterMetadata>(layout::kFilters);
}

absl::StatusOr<std::vector<StoredBuild>> ReadView::ReadBuilds() const {
  return ReadAll<StoredBuild>(layout::kBuilds);
}

absl::StatusOr<std::vector<Lease>> ReadView::ReadLeases() const {
  return ReadAll<Lease>(layout::kLeases);
}

absl::StatusOr<AppliedState> ReadView::ReadAppliedState() const {
  PLBF_ASSIGN_OR_RETURN(const auto stored, Get(layout::kAppliedState));
  AppliedState applied;
  if (stored) PLBF_RETURN_IF_ERROR(Decode(*stored, applied));
  return applied;
}

absl::StatusOr<VersionVector> ReadView::ReadOrigins() const {
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, ReadAppliedState());
  PLBF_ASSIGN_OR_RETURN(const auto origins, ReadAll<store::Origin>(layout::kOrigins));
  VersionVector vector = {.complete_from = applied.origins_from()};
  for (const store::Origin& origin : origins) vector.latest[origin.id()] = origin.sequence();
  return vector;
}

bool ReadView::HasLocalCopy(const BlobRef& blob) const {
  const auto first = Get(layout::ChunkKey(blob.id(), 0));
  return !first.ok() || first->has_value();  // The blob's reader will report any damage.
}

absl::StatusOr<uint64_t> ReadView::CountMissingBytes() const {
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, ReadFilters());
  uint64_t bytes = 0;
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) bytes += HasLocalCopy(blob) ? 0 : blob.bytes();
  }
  return bytes;
}

Blob ReadView::BlobOf(const BlobRef& blob) const {
  const auto open = [view = *this, blob]() -> ByteSource {
    if (!view.HasLocalCopy(blob)) return view.remote_->Get(blob).open();
    return [=, next = uint64_t{0},
            chunk = std::string()]() mutable -> absl::StatusOr<std::string_view> {
      PLBF_ASSIGN_OR_RETURN(auto stored, view.Get(layout::ChunkKey(blob.id(), next++)));
      chunk = std::move(stored).value_or("");
      return chunk;
    };
  };
  return {blob.bytes(), open};
}

VersionBlobs ReadView::BlobsOf(const VersionMetadata& version) const {
  return {BlobOf(version.snapshot()),     BlobOf(version.changes()),  BlobOf(version.recipe()),
          BlobOf(version.records_blob()), BlobOf(version.listings()), SourcesOf(version)};
}

absl::StatusOr<std::optional<std::string>> ReadView::Get(std::string_view key) const {
  std::string value;
  const rocksdb::Status read = db_->Get(Uncached(snapshot_.get()), key, &value);
  if (read.IsNotFound()) return std::nullopt;
  PLBF_RETURN_IF_ERROR(FromRocksDb(read));
  return value;
}

std::unique_ptr<rocksdb::Iterator> ReadView::NewIterator(const rocksdb::Slice* end) const {
  rocksdb::ReadOptions options = Uncached(snapshot_.get());
  options.iterate_upper_bound = end;
  return std::unique_ptr<rocksdb::Iterator>(db_->NewIterator(options));
}

}  // namespace plbf
