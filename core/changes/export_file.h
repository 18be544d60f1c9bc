#ifndef PLBF_CORE_CHANGES_EXPORT_FILE_H_
#define PLBF_CORE_CHANGES_EXPORT_FILE_H_

// One version of a filter as a file. docs/snapshot-format.md describes it.

#include <cstdint>
#include <optional>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/filter/filter.h"
#include "core/keys/listing.h"

namespace plbf {

// Each blob is one frame. All but `snapshot` may be empty. `recipe` and `records` are either both
// present or both empty, and only then can there be listings.
struct VersionBlobs {
  Blob snapshot;
  Blob changes;
  Blob recipe;
  Blob records;
  Blob listings;
  std::optional<Sources> sources;  // Unset if all keys are in the source "default".
};

struct ExportBlobs {
  bool has_allowlist() const { return allowlist_keys.size > 0 || allowlist_hashes.size > 0; }
  VersionBlobs version;
  // Each is a frame, or empty. A file with records may have the first, and any other the second.
  Blob allowlist_keys;
  Blob allowlist_hashes;
};

// The length of an export without records. `pending_bytes` is what Change::WriteEffect() writes
// of the pending changes. `allowed_keys` is unset if the file has no allowlist.
uint64_t ExportBytes(uint64_t snapshot_bytes, uint64_t pending_bytes,
                     std::optional<uint64_t> allowed_keys);

// Writes `changes` in place of `file.version.changes`. `changes` is called twice. A file without
// records gets only their effects, and so no notes.
absl::Status WriteExport(const ExportBlobs& file, const ChangeSource& changes,
                         const ByteSink& sink);

// Locates the frames in a file of `size` bytes, without reading their contents.
absl::StatusOr<ExportBlobs> OpenExport(const ReadAt& read, uint64_t size);

// Checks that the recipe, the records and the listings, if present, are intact and belong to
// `filter`.
absl::Status VerifyRecords(const VersionBlobs& blobs, const Filter& filter);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_EXPORT_FILE_H_
