#include "server/store/checkpoint.h"

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <rocksdb/db.h>

#include "core/bytes/byte_reader.h"
#include "core/changes/version_vector.h"
#include "core/status/status.h"
#include "server/base/log_errors.h"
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
    if (key.starts_with(layout::kOrigins)) {
      store::Origin origin;
      PLBF_RETURN_IF_ERROR(Decode(value, origin));
      origins.latest[origin.id()] = origin.sequence();
    }
    if (key.starts_with(layout::kChanges)) {
      // A damaged copy is no evidence, and the restore repairs it.
      const auto own = store.Get(key);
      has_other_change |= own.ok() && own->has_value() && **own != value;
    }
    if (!key.starts_with(layout::kFilters)) return absl::OkStatus();
    FilterMetadata filter;
    PLBF_RETURN_IF_ERROR(Decode(value, filter));
    for (const BlobRef& blob : BlobRefsOf(filter)) referenced_blobs.insert(blob.id());
    return absl::OkStatus();
  }

  const ReadView& store;
  AppliedState applied;
  VersionVector origins;
  bool has_other_change = false;  // The store has a different change at the same offset.
  std::set<uint64_t> referenced_blobs;
};

// The store may hold the only copy of writes that NATS has lost, so it must not be replaced then.
absl::Status CheckContinues(const AppliedState& own, const CheckpointSummary& checkpoint) {
  if (own.sequence() > 0 && own.cluster() != checkpoint.applied.cluster())
    return DivergedError("the checkpoint belongs to another log");
  if (checkpoint.has_other_change)
    return DivergedError("the checkpoint's changes differ from those that it applied");
  PLBF_ASSIGN_OR_RETURN(const VersionVector own_origins, checkpoint.store.ReadOrigins());
  for (const auto& [origin, sequence] : own_origins.latest) {
    if (checkpoint.origins.Lacks(origin, sequence))
      return DivergedError(fmt::format("the checkpoint lacks its event {}", sequence));
  }
  return absl::OkStatus();
}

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

absl::Status RestoreCheckpoint(Store& store, const Blob& checkpoint, uint64_t last_event) {
  Batch batch;
  batch.DeleteRange(layout::EndOf(layout::kBlobs), "\xff");
  const ReadView before = store.View();
  CheckpointSummary summary = {before};
  for (ByteReader reader(checkpoint.open(), checkpoint.size); reader.remaining() > 0;) {
    const std::string key = reader.Text(reader.remaining());
    const std::string value = reader.Text(reader.remaining());
    PLBF_RETURN_IF_ERROR(reader.status());
    PLBF_RETURN_IF_ERROR(summary.Add(key, value));
    batch.Put(key, value);
  }
  if (summary.applied.event() != last_event)
    return absl::NotFoundError("it belongs to a history that NATS has lost");
  summary.origins.complete_from = summary.applied.origins_from();
  PLBF_ASSIGN_OR_RETURN(const AppliedState own, before.ReadAppliedState());
  PLBF_RETURN_IF_ERROR(CheckContinues(own, summary));
  summary.applied.set_caught_up(own.caught_up());
  batch.Put(layout::kAppliedState, summary.applied.SerializeAsString());

  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, before.ReadFilters());
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) {
      if (!summary.referenced_blobs.contains(blob.id())) batch.DeleteBlob(blob);
    }
  }
  return store.database().Write(batch, Durability::kSynced);
}

absl::Status DeleteAppliedState(Store& store) {
  Batch batch;
  batch.Delete(layout::kAppliedState);
  batch.DeleteRange(layout::kOrigins, layout::EndOf(layout::kOrigins));
  return store.database().Write(batch, Durability::kSynced);
}

}  // namespace plbf
