#include "server/store/staged_version.h"

#include <array>
#include <utility>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_file.h"
#include "core/filter/snapshot.h"
#include "core/status/status.h"

namespace plbf {

StagedVersion::~StagedVersion() {
  if (kept_) return;
  const std::array blobs = version_.blobs();
  // If this fails, the next start cleans up.
  store_.Commit({.delete_blobs = {blobs.begin(), blobs.end()}}).IgnoreError();
}

absl::Status StagedVersion::Stage(const BuiltFilter& built, const std::stop_token& stop) {
  const auto stage = [&](auto write, const auto& value) {
    return store_.StageBlob([&](ByteSink sink) { return write(value, std::move(sink)); }, stop);
  };
  PLBF_ASSIGN_OR_RETURN(version_.snapshot, stage(WriteSnapshot, built.filter));
  PLBF_ASSIGN_OR_RETURN(version_.recipe, stage(WriteRecipe, built.recipe));
  PLBF_ASSIGN_OR_RETURN(version_.records, stage(WriteRecords, built.census.records()));
  return absl::OkStatus();
}

absl::Status StagedVersion::Stage(const VersionBlobs& blobs, const std::stop_token& stop) {
  const auto stage = [&](const Blob& blob) {
    return store_.StageBlob([&](const ByteSink& sink) { return CopyBlob(blob, sink); }, stop);
  };
  PLBF_ASSIGN_OR_RETURN(version_.snapshot, stage(blobs.snapshot));
  PLBF_ASSIGN_OR_RETURN(version_.changes, stage(blobs.changes));
  PLBF_ASSIGN_OR_RETURN(version_.recipe, stage(blobs.recipe));
  PLBF_ASSIGN_OR_RETURN(version_.records, stage(blobs.records));
  return absl::OkStatus();
}

absl::Status StagedVersion::Share(const std::stop_token& stop) const {
  for (const BlobRef blob : version_.blobs()) PLBF_RETURN_IF_ERROR(store_.Share(blob, stop));
  return absl::OkStatus();
}

}  // namespace plbf
