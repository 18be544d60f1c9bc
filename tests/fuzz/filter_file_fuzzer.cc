// Exported files, and with them snapshots, changes, recipes, records and allowlists.

#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/bytes/checksum.h"
#include "core/bytes/frame.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/changes/compaction.h"
#include "core/changes/export_file.h"
#include "core/changes/listing_file.h"
#include "core/changes/live_filter.h"
#include "core/changes/recipe_file.h"
#include "core/changes/record_pages.h"
#include "core/filter/snapshot.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/typed_samples.h"

namespace plbf {
namespace {

// Sets each frame's checksum, which a fuzzer would never hit.
std::string Resealed(std::string file) {
  uint64_t length = 0;
  for (size_t at = 0; file.size() - at >= kFrameBytes; at += length) {
    std::memcpy(&length, &file[at + kFrameHeadBytes - 8], 8);
    if (length < kFrameBytes || length > file.size() - at ||
        (at == 0 && file.starts_with("PLBF"))) {
      length = file.size() - at;
      std::memcpy(&file[at + kFrameHeadBytes - 8], &length, 8);
    }
    Checksum checksum;
    checksum.Add(std::string_view(file).substr(at, length - kFrameTailBytes));
    const uint64_t value = checksum.value();
    std::memcpy(&file[at + length - kFrameTailBytes], &value, 8);
  }
  return file;
}

absl::Status Use(const std::string& file) {
  PLBF_ASSIGN_OR_RETURN(const ExportBlobs opened, OpenExport(ReadAtOf(file), file.size()));
  const VersionBlobs& blobs = opened.version;
  const auto ignore = [](const Change&) { return absl::OkStatus(); };
  PLBF_ASSIGN_OR_RETURN(const Allowlist hashes, ReadChangesAndAllowlist(opened, ignore));
  PLBF_ASSIGN_OR_RETURN(const std::vector<std::string> allowed,
                        ReadAllowlistKeys(opened.allowlist_keys));
  PLBF_ASSIGN_OR_RETURN(const auto filter, LiveFilter::Read(blobs.snapshot, blobs.changes));
  const KeyType key_type = filter->snapshot().rules.key_type;
  const Allowlist allowlist = hashes.With(Allowlist::OfKeys(allowed, key_type));
  static const KeyList scored = ScoredSet(100, 0, 0).keys;
  const bool hierarchical = filter->snapshot().levels != nullptr;
  const KeyList keys = hierarchical ? TypedQueries(key_type, 100, /*seed=*/1) : scored;
  KeyBatch batch = keys.batch();
  batch.model_id = filter->snapshot().rules.model_id;
  std::vector<uint8_t> answers(keys.size());
  std::vector<KeyHash> queried(keys.size());
  Must(filter->Query(allowlist, batch, answers, queried));

  // What was read can be written, and read again.
  std::string copy;
  Must(WriteSnapshot(filter->snapshot(), AppendTo(copy)));
  std::vector<uint8_t> again(keys.size());
  Must(Must(LiveFilter::Read(BlobOf(copy), blobs.changes))->Query(allowlist, batch, again));
  if (again != answers) throw std::runtime_error("a copy answers differently");

  PLBF_RETURN_IF_ERROR(VerifyRecords(blobs, filter->snapshot()));
  if (blobs.records.size == 0) return absl::OkStatus();
  Must(Must(RecordPages::OfRecords(blobs.records)).Confirm(blobs.records.read, queried, answers));
  Must(Must(ListingPages::Of(blobs.listings))
           .Find(blobs.listings.read, queried, [](size_t, const Listing&) {}));
  const auto changes = [&](const ChangeVisitor& visit) {
    return ReadChanges(blobs.changes, visit);
  };
  return Compact(Must(ReadRecipe(blobs.recipe)), {blobs, changes}, {.cores = 1}).status();
}

}  // namespace

}  // namespace plbf

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  plbf::Use(plbf::Resealed({data, data + size})).IgnoreError();
  return 0;
}
