#include "server/store/checkpoint.h"

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <rocksdb/db.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// What RestoreCheckpoint() needs to know about a checkpoint's contents.
struct CheckpointSummary {
  absl::Status Add(std::string_view key, std::string_view value) {
    if (key == layout::kFormat && value != layout::kFormatVersion) {
      return absl::FailedPreconditionError("a newer release wrote it; upgrade this plbfd");
    }
    if (key == layout::kAppliedState) return Decode(value, applied);
    if (!key.starts_with(layout::kFilters)) return absl::OkStatus();
    FilterMetadata filter;
    PLBF_RETURN_IF_ERROR(Decode(value, filter));
    for (const BlobRef blob : filter.blobs()) referenced_blobs.insert(blob.id);
    return absl::OkStatus();
  }

  AppliedState applied;
  std::set<uint64_t> referenced_blobs;
};

}  // namespace

absl::Status WriteCheckpoint(const ReadView& view, ByteSink sink) {
  ByteWriter writer(std::move(sink));
  const std::unique_ptr<rocksdb::Iterator> entry = view.NewIterator();
  for (entry->Seek(layout::EndOf(layout::kBlobs)); entry->Valid() && writer.status().ok();
       entry->Next()) {
    writer.Text(entry->key().ToStringView());
    writer.Text(entry->value().ToStringView());
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
  return writer.Finish();
}

absl::Status RestoreCheckpoint(Store& store, const Blob& checkpoint) {
  Batch batch;
  batch.DeleteRange(layout::EndOf(layout::kBlobs), "\xff");
  CheckpointSummary summary;
  for (ByteReader reader(checkpoint.open(), checkpoint.size); reader.remaining() > 0;) {
    const std::string key = reader.Text(reader.remaining());
    const std::string value = reader.Text(reader.remaining());
    PLBF_RETURN_IF_ERROR(reader.status());
    PLBF_RETURN_IF_ERROR(summary.Add(key, value));
    batch.Put(key, value);
  }
  const ReadView before = store.View();
  PLBF_ASSIGN_OR_RETURN(const AppliedState own, before.ReadAppliedState());
  if (own.sequence > 0 && own.cluster != summary.applied.cluster) {
    return absl::FailedPreconditionError("it is of another cluster than this data folder");
  }
  summary.applied.caught_up = own.caught_up;
  batch.Put(layout::kAppliedState, Encode(summary.applied));

  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, before.ReadFilters());
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef blob : filter.blobs()) {
      if (!summary.referenced_blobs.contains(blob.id)) batch.DeleteBlob(blob);
    }
  }
  return store.database().Write(batch, Durability::kSynced);
}

absl::Status DeleteAppliedState(Store& store) {
  Batch batch;
  batch.Delete(layout::kAppliedState);
  return store.database().Write(batch, Durability::kSynced);
}

}  // namespace plbf
