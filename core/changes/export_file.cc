#include "core/changes/export_file.h"

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <utility>

#include "core/bytes/byte_reader.h"
#include "core/bytes/frame.h"
#include "core/changes/forecast.h"
#include "core/changes/recipe_file.h"
#include "core/filter/filter.h"
#include "core/filter/recipe.h"
#include "core/filter/scorer.h"
#include "core/filter/snapshot.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// The table of contents comes first if anything follows the snapshot, so that truncation between
// two frames is detected. Its version says what fills the rest of the file.
enum ContentsVersion : uint8_t { kNoAllowlist = 1, kAllowlistKeys = 2, kAllowlistHashes = 3 };
constexpr FrameKind kContentsFrame = {"PLBX", "file's table of contents", kAllowlistHashes};
constexpr std::array kFrames = {&VersionBlobs::snapshot, &VersionBlobs::changes,
                                &VersionBlobs::recipe, &VersionBlobs::records};
constexpr uint64_t kContentsBytes = kFrameBytes + 8 * kFrames.size();

// A frame with an empty body is left out.
uint64_t BytesOfFrame(uint64_t body_bytes) {
  return body_bytes == 0 ? 0 : kFrameBytes + body_bytes;
}

bool RecipeMatches(const Filter& filter, const Recipe& recipe) {
  const Scorer scorer =
      Scorer::Of(filter.model, filter.scoring == Scoring::kCaller, filter.rules, recipe.scorer.id);
  return filter.rules == recipe.rules() && scorer.by_caller == recipe.scorer.by_caller &&
         (scorer.id == 0 || scorer.id == recipe.scorer.id);
}

}  // namespace

uint64_t ExportBytes(uint64_t snapshot_bytes, uint64_t pending_bytes,
                     std::optional<uint64_t> allowed_keys) {
  const uint64_t rest = BytesOfFrame(pending_bytes) +
                        (allowed_keys ? kFrameBytes + *allowed_keys * sizeof(KeyHash) : 0);
  return snapshot_bytes + (rest == 0 ? 0 : kContentsBytes + rest);
}

absl::Status WriteExport(const ExportBlobs& file, const ChangeSource& changes,
                         const ByteSink& sink) {
  const VersionBlobs& blobs = file.version;
  PLBF_ASSIGN_OR_RETURN(const uint64_t pending_bytes, CountStoredBytes(changes));
  const bool has_records = blobs.records.size > 0;
  const Blob& allowlist = has_records ? file.allowlist_keys : file.allowlist_hashes;
  if (pending_bytes > 0 || has_records || allowlist.size > 0) {
    FrameKind contents = kContentsFrame;
    contents.version = allowlist.size == 0 ? kNoAllowlist
                       : has_records       ? kAllowlistKeys
                                           : kAllowlistHashes;
    PLBF_RETURN_IF_ERROR(WriteFrame(contents, sink, [&](ByteWriter& writer) {
      writer.Words({{blobs.snapshot.size, BytesOfFrame(pending_bytes), blobs.recipe.size,
                     blobs.records.size}});
    }));
  }
  PLBF_RETURN_IF_ERROR(CopyBlob(blobs.snapshot, sink));
  if (pending_bytes > 0) PLBF_RETURN_IF_ERROR(WriteChanges(changes, pending_bytes, sink));
  PLBF_RETURN_IF_ERROR(CopyBlob(blobs.recipe, sink));
  PLBF_RETURN_IF_ERROR(CopyBlob(blobs.records, sink));
  return CopyBlob(allowlist, sink);
}

absl::StatusOr<ExportBlobs> OpenExport(const ReadAt& read, uint64_t size) {
  std::string magic(std::min<uint64_t>(size, kContentsFrame.magic.size()), 0);
  PLBF_RETURN_IF_ERROR(read(0, std::as_writable_bytes(std::span(magic))));
  if (magic == kSnapshotFrame.magic) return ExportBlobs{{.snapshot = BlobAt(read, 0, size)}};
  if (magic != kContentsFrame.magic) {
    return absl::DataLossError("the file is not an exported filter; make one with `plbf export`");
  }

  std::array<uint64_t, kFrames.size()> sizes{};
  const Blob contents = BlobAt(read, 0, std::min(size, kContentsBytes));
  PLBF_RETURN_IF_ERROR(
      ReadFrame(kContentsFrame, contents.open(), contents.size,
                [&](ByteReader& reader) { reader.Array(std::span<uint64_t>(sizes)); }));
  VersionBlobs blobs;
  uint64_t offset = kContentsBytes;
  for (size_t i = 0; i < kFrames.size(); offset += sizes[i++]) {
    if (sizes[i] > size - offset) return absl::DataLossError("the file is truncated");
    blobs.*kFrames[i] = BlobAt(read, offset, sizes[i]);
  }
  uint8_t version = 0;
  PLBF_RETURN_IF_ERROR(read(magic.size(), std::as_writable_bytes(std::span(&version, 1))));
  const bool has_records = blobs.records.size > 0;
  const bool has_allowlist = version == (has_records ? kAllowlistKeys : kAllowlistHashes);
  if ((offset < size) != has_allowlist || (blobs.recipe.size > 0) != has_records) {
    return absl::DataLossError("the file is damaged: it does not match its table of contents");
  }
  ExportBlobs file = {std::move(blobs)};
  (has_records ? file.allowlist_keys : file.allowlist_hashes) = BlobAt(read, offset, size - offset);
  return file;
}

absl::Status VerifyRecords(const VersionBlobs& blobs, const Filter& filter) {
  if (blobs.records.size == 0) return absl::OkStatus();

  PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
  PLBF_ASSIGN_OR_RETURN(const KeyCounts keys, CountKeys(blobs.records, /*segments=*/1, {}));
  if (keys.distinct == filter.key_count && RecipeMatches(filter, recipe)) return absl::OkStatus();
  return absl::DataLossError("the file is damaged: its records do not match its snapshot");
}

}  // namespace plbf
