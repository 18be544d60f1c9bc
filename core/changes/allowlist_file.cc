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

// The first hash of the marked removal. As stored, it spells "PLBF's allowlist".
constexpr KeyHash kMark = {.high = 0x6120732746424c50, .low = 0x7473696c776f6c6c};

bool IsMarked(const Change& change) {
  return change.kind == ChangeKind::kRemove && change.hashes.front() == kMark;
}

}  // namespace

absl::Status WriteAllowlistKeys(std::span<const std::string> keys, ByteSink sink) {
  const auto write_keys = [&](ByteWriter& writer) {
    for (const std::string& key : keys) writer.Text(key);
    return writer.status();
  };
  ByteWriter counter;
  PLBF_RETURN_IF_ERROR(write_keys(counter));
  return WriteFrame(kAllowlistFrame, counter.size(), std::move(sink), write_keys);
}

absl::StatusOr<std::vector<std::string>> ReadAllowlistKeys(const Blob& blob) {
  std::vector<std::string> keys;
  if (blob.size == 0) return keys;
  PLBF_RETURN_IF_ERROR(ReadFrame(kAllowlistFrame, blob.open(), blob.size, [&](ByteReader& reader) {
    while (BodyHasMore(reader)) keys.push_back(reader.Text(kMaxKeyBytes));
  }));
  return keys;
}

ChangeSource WithAllowlistRemoval(ChangeSource changes, const Allowlist& allowlist) {
  if (allowlist.empty()) return changes;
  return [changes = std::move(changes), allowlist](const ChangeVisitor& visit) {
    PLBF_RETURN_IF_ERROR(changes(visit));
    Change removal = {.kind = ChangeKind::kRemove, .hashes = {kMark}};
    removal.hashes.insert(removal.hashes.end(), allowlist.hashes().begin(),
                          allowlist.hashes().end());
    return visit(removal);
  };
}

uint64_t RemovalBytes(const Allowlist& allowlist) {
  return allowlist.empty() ? 0 : Change::BytesWithoutScores(1 + allowlist.size());
}

absl::StatusOr<Allowlist> ReadChangesAndAllowlist(const Blob& blob, const ChangeVisitor& visit) {
  // If a server of release 0.1 imported the file and exported it again, changes may follow the
  // marked removal. It is then an ordinary removal.
  std::optional<Change> marked;
  PLBF_RETURN_IF_ERROR(ReadChanges(blob, [&](const Change& change) {
    if (marked) PLBF_RETURN_IF_ERROR(visit(*std::exchange(marked, std::nullopt)));
    if (!IsMarked(change)) return visit(change);
    marked = change;
    return absl::OkStatus();
  }));
  if (!marked) return Allowlist();
  return Allowlist({marked->hashes.begin() + 1, marked->hashes.end()});
}

}  // namespace plbf
