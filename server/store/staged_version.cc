#include "server/store/staged_version.h"

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/listing_file.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/filter/snapshot.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "server/store/blobs.h"

namespace plbf {

StagedVersion::~StagedVersion() {
  if (!kept_) DiscardBlobs(store_, BlobRefsOf(version_));
}

absl::Status StagedVersion::Stage(const BuiltFilter& built, Priority priority,
                                  const std::stop_token& stop) {
  const auto writer = [](auto write, const auto& value) {
    return [write, &value](ByteSink sink) { return write(value, std::move(sink)); };
  };
  SetSources(built.counted.listings().sources(), version_);
  return StageParts(
      {{version_.mutable_snapshot(), writer(WriteSnapshot, built.filter)},
       {version_.mutable_recipe(), writer(WriteRecipe, built.recipe)},
       {version_.mutable_records_blob(), writer(WriteRecords, built.counted.records())},
       {version_.mutable_listings(), writer(WriteListings, built.counted.listings())}},
      priority, stop);
}

absl::Status StagedVersion::Stage(const VersionBlobs& blobs, const std::stop_token& stop) {
  if (blobs.sources) SetSources(*blobs.sources, version_);
  return StageParts({{version_.mutable_snapshot(), std::bind_front(CopyBlob, blobs.snapshot)},
                     {version_.mutable_changes(), std::bind_front(CopyBlob, blobs.changes)},
                     {version_.mutable_recipe(), std::bind_front(CopyBlob, blobs.recipe)},
                     {version_.mutable_records_blob(), std::bind_front(CopyBlob, blobs.records)},
                     {version_.mutable_listings(), std::bind_front(CopyBlob, blobs.listings)}},
                    build_priority, stop);
}

absl::Status StagedVersion::StageParts(const std::vector<Part>& parts, Priority priority,
                                       const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(AtPriority(priority, [&] {
    for (const auto& [blob, write] : parts) {
      PLBF_ASSIGN_OR_RETURN(*blob, StageBlob(store_, write, stop));
    }
    return absl::OkStatus();
  }));
  // An upload takes locks that the log needs, so it runs at normal priority.
  for (const BlobRef& blob : BlobRefsOf(version_)) {
    PLBF_RETURN_IF_ERROR(store_.remote_blobs().Put(
        blob.id(), std::bind_front(CopyBlob, store_.View().BlobOf(blob)), stop));
  }
  return absl::OkStatus();
}

}  // namespace plbf
