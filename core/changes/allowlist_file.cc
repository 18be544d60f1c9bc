#include "core/changes/allowlist_file.h"

#include <optional>
#include <utility>

#include "core/bytes/byte_reader.h"
#include "core/bytes/frame.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kAllowlistFrame = {"PLBA", "allowlist"};
constexpr FrameKind kAllowlistHashesFrame = {"PLBH", "allowlist"};

// Release 0.2 wrote the hashes as a last removal, which begins with this hash. As stored, it spells
// "PLBF's allowlist".
constexpr KeyHash kMark = {.high = 0x6120732746424c50, .low = 0x7473696c776f6c6c};

bool IsMarked(const Change& change) {
  return change.kind == ChangeKind::kRemove && change.hashes.front() == kMark;
}

}  // namespace

absl::Status WriteAllowlistKeys(std::span<const std::string> keys, ByteSink sink) {
  return WriteFrame(kAllowlistFrame, std::move(sink), [&](ByteWriter& writer) {
    for (const std::string& key : keys) writer.Text(key);
  });
}

absl::StatusOr<std::vector<std::string>> ReadAllowlistKeys(const Blob& blob) {
  std::vector<std::string> keys;
  if (blob.size == 0) return keys;
  PLBF_RETURN_IF_ERROR(ReadFrame(kAllowlistFrame, blob.open(), blob.size, [&](ByteReader& reader) {
    while (BodyHasMore(reader)) keys.push_back(reader.Text(kMaxKeyBytes));
  }));
  return keys;
}

absl::Status WriteAllowlistHashes(const Allowlist& allowlist, ByteSink sink) {
  return WriteFrame(kAllowlistHashesFrame, std::move(sink),
                    [&](ByteWriter& writer) { writer.Array(allowlist.hashes()); });
}

absl::StatusOr<Allowlist> ReadChangesAndAllowlist(const ExportBlobs& file,
                                                  const ChangeVisitor& visit) {
  // If release 0.1 imported the file and exported it again, changes may follow the marked removal.
  // It is then an ordinary removal.
  std::optional<Change> marked;
  PLBF_RETURN_IF_ERROR(ReadChanges(file.version.changes, [&](const Change& change) {
    if (marked) PLBF_RETURN_IF_ERROR(visit(*std::exchange(marked, std::nullopt)));
    if (!IsMarked(change)) return visit(change);
    marked = change;
    return absl::OkStatus();
  }));
  std::vector<KeyHash> hashes;
  if (const Blob& blob = file.allowlist_hashes; blob.size > 0) {
    PLBF_RETURN_IF_ERROR(
        ReadFrame(kAllowlistHashesFrame, blob.open(), blob.size, [&](ByteReader& reader) {
          hashes.resize((blob.size - kFrameBytes) / sizeof(KeyHash));
          reader.Array(std::span(hashes));
        }));
  }
  if (marked) hashes.insert(hashes.end(), marked->hashes.begin() + 1, marked->hashes.end());
  return Allowlist(std::move(hashes));
}

}  // namespace plbf
