#include "server/store/staged_version.h"

#include <array>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/filter/snapshot.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "server/store/blobs.h"

namespace plbf {

StagedVersion::~StagedVersion() {
  const std::array blobs = version_.blobs();
  if (!kept_) DiscardBlobs(store_, {blobs.begin(), blobs.end()});
}

absl::Status StagedVersion::Stage(const BuiltFilter& built, Priority priority,
                                  const std::stop_token& stop) {
  const auto writer = [](auto write, const auto& value) {
    return [write, &value](ByteSink sink) { return write(value, std::move(sink)); };
  };
  return StageParts({{&version_.snapshot, writer(WriteSnapshot, built.filter)},
                     {&version_.recipe, writer(WriteRecipe, built.recipe)},
                     {&version_.records, writer(WriteRecords, built.counted.records())}},
                    priority, stop);
}

absl::Status StagedVersion::Stage(const VersionBlobs& blobs, const std::stop_token& stop) {
  return StageParts({{&version_.snapshot, std::bind_front(CopyBlob, blobs.snapshot)},
                     {&version_.changes, std::bind_front(CopyBlob, blobs.changes)},
                     {&version_.recipe, std::bind_front(CopyBlob, blobs.recipe)},
                     {&version_.records, std::bind_front(CopyBlob, blobs.records)}},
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
  for (const BlobRef blob : version_.blobs()) {
    if (blob.bytes == 0) continue;
    PLBF_RETURN_IF_ERROR(store_.remote_blobs().Put(
        blob.id, std::bind_front(CopyBlob, store_.View().BlobOf(blob)), stop));
  }
  return absl::OkStatus();
}

}  // namespace plbf
