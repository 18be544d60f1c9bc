#include "core/changes/export_file.h"

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/frame.h"
#include "core/changes/listing_file.h"
#include "core/changes/recipe_file.h"
#include "core/changes/version_keys.h"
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
enum ContentsVersion : uint8_t {
  kNoAllowlist = 1,
  kAllowlistKeys = 2,
  kAllowlistHashes = 3,
  kSources = 4,  // A second table follows, for the sources, the listings and the allowlist's keys.
};
constexpr FrameKind kContentsFrame = {"PLBX", "file's table of contents", kSources};
constexpr FrameKind kMoreContentsFrame = {"PLBY", "file's second table of contents"};

// The first table never grows, so that any reader can check it, and then see that it is newer.
constexpr uint64_t kContentsBytes = kFrameBytes + 4 * sizeof(uint64_t);

// Reads the lengths of `count` more frames from the table at `offset`, and moves past that table.
absl::Status ReadContents(FrameKind kind, size_t count, const Blob& file, uint64_t& offset,
                          std::vector<uint64_t>& sizes) {
  const Blob table = BlobAt(file.read, offset,
                            std::min(file.size - offset, kFrameBytes + count * sizeof(uint64_t)));
  offset += table.size;
  sizes.resize(sizes.size() + count);
  return ReadFrame(kind, table.open(), table.size,
                   [&](ByteReader& reader) { reader.Array(std::span(sizes).last(count)); });
}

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
  const bool has_records = blobs.records.size > 0;
  const ChangeWriter write = has_records ? &Change::Write : &Change::WriteEffect;
  PLBF_ASSIGN_OR_RETURN(const uint64_t pending_bytes, CountStoredBytes(changes, write));
  const Blob& allowlist = has_records ? file.allowlist_keys : file.allowlist_hashes;
  std::string sources;
  if (blobs.sources) PLBF_RETURN_IF_ERROR(WriteSources(*blobs.sources, AppendTo(sources)));

  if (pending_bytes > 0 || has_records || allowlist.size > 0) {
    FrameKind contents = kContentsFrame;
    if (!has_records) contents.version = allowlist.size == 0 ? kNoAllowlist : kAllowlistHashes;
    PLBF_RETURN_IF_ERROR(WriteFrame(contents, sink, [&](ByteWriter& writer) {
      writer.Words({{blobs.snapshot.size, BytesOfFrame(pending_bytes), blobs.recipe.size,
                     blobs.records.size}});
    }));
  }
  if (has_records) {
    PLBF_RETURN_IF_ERROR(WriteFrame(kMoreContentsFrame, sink, [&](ByteWriter& writer) {
      writer.Words({{sources.size(), blobs.listings.size, allowlist.size}});
    }));
  }
  PLBF_RETURN_IF_ERROR(CopyBlob(blobs.snapshot, sink));
  if (pending_bytes > 0) PLBF_RETURN_IF_ERROR(WriteChanges(changes, pending_bytes, sink, write));
  for (const Blob& blob : {blobs.recipe, blobs.records, BlobOf(sources), blobs.listings, allowlist})
    PLBF_RETURN_IF_ERROR(CopyBlob(blob, sink));
  return absl::OkStatus();
}

absl::StatusOr<ExportBlobs> OpenExport(const ReadAt& read, uint64_t size) {
  std::string start(std::min<uint64_t>(size, kContentsFrame.magic.size() + 1), 0);
  PLBF_RETURN_IF_ERROR(read(0, std::as_writable_bytes(std::span(start))));
  if (start.starts_with(kSnapshotFrame.magic))
    return ExportBlobs{{.snapshot = BlobAt(read, 0, size)}};
  if (!start.starts_with(kContentsFrame.magic)) {
    return absl::DataLossError("the file is not an exported filter; make one with `plbf export`");
  }

  const auto version = static_cast<uint8_t>(start.back());
  uint64_t offset = 0;
  std::vector<uint64_t> sizes;
  PLBF_RETURN_IF_ERROR(ReadContents(kContentsFrame, 4, BlobAt(read, 0, size), offset, sizes));
  if (version == kSources)
    PLBF_RETURN_IF_ERROR(ReadContents(kMoreContentsFrame, 3, BlobAt(read, 0, size), offset, sizes));

  ExportBlobs file;
  VersionBlobs& blobs = file.version;
  Blob sources;
  const std::array frames = {&blobs.snapshot, &blobs.changes,  &blobs.recipe,       &blobs.records,
                             &sources,        &blobs.listings, &file.allowlist_keys};
  for (size_t i = 0; i < sizes.size(); offset += sizes[i++]) {
    if (sizes[i] > size - offset) return absl::DataLossError("the file is truncated");
    *frames[i] = BlobAt(read, offset, sizes[i]);
  }

  const bool has_records = blobs.records.size > 0;
  const bool ends_in_allowlist = version == (has_records ? kAllowlistKeys : kAllowlistHashes);
  if ((offset < size) != ends_in_allowlist || (blobs.recipe.size > 0) != has_records ||
      (version == kSources && !has_records)) {
    return absl::DataLossError("the file is damaged: it does not match its table of contents");
  }
  if (ends_in_allowlist)
    (has_records ? file.allowlist_keys : file.allowlist_hashes) =
        BlobAt(read, offset, size - offset);
  if (sources.size > 0) {
    PLBF_ASSIGN_OR_RETURN(blobs.sources, ReadSources(sources));
  }
  return file;
}

absl::Status VerifyRecords(const VersionBlobs& blobs, const Filter& filter) {
  if (blobs.records.size == 0) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
  const std::unique_ptr<KeyReader> reader = ReadKeys(recipe.scorer, {blobs}, {});
  uint64_t keys = 0;
  Micros first_expiry = kNoExpiry;
  while (const ListedKey* key = reader->Next()) {
    keys += key->records.empty() ? 0 : 1;
    first_expiry = std::min(first_expiry, key->listing.addition.value_or(Addition()).expire_time);
  }
  PLBF_RETURN_IF_ERROR(reader->Finish());
  if (keys == filter.key_count && RecipeMatches(filter, recipe) &&
      first_expiry == blobs.sources.value_or(Sources()).first_expiry) {
    return absl::OkStatus();
  }
  return absl::DataLossError("the file is damaged: its records do not match its snapshot");
}

}  // namespace plbf
