#include "server/writes/key_writer.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/status/status.h"
#include "server/state/loaded_version.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/writes/request_ids.h"

namespace plbf {
namespace {

// Covers what the caller sent, and not the built-in model's scores, which a new version changes.
uint64_t DigestOf(const Change& change, KeyBatch batch) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Byte(static_cast<uint8_t>(change.kind));
  writer.Array(std::span(change.hashes));
  writer.Array(batch.scores);
  return writer.checksum();
}

std::string EncodePart(const Change& change, size_t first, size_t keys) {
  if (keys == change.hashes.size()) return Encode(change);
  const auto slice = [&](const auto& all) {
    return all.empty() ? all : std::vector(all.begin() + first, all.begin() + first + keys);
  };
  return Encode(Change{change.kind, slice(change.hashes), change.scorer_id, slice(change.scores)});
}

// These errors may come from a version that another replica has already replaced.
bool MayBeOutdated(const absl::Status& error) {
  return absl::IsNotFound(error) || absl::IsInvalidArgument(error) ||
         absl::IsFailedPrecondition(error) || absl::IsDataLoss(error);
}

}  // namespace

absl::StatusOr<Position> KeyWriter::Write(const std::string& filter, ChangeKind kind,
                                          KeyBatch batch, std::string_view request_id) {
  PLBF_ASSIGN_OR_RETURN(const std::string id, RequestIdOrNew(request_id));
  absl::StatusOr<Position> written = TryWrite(filter, kind, batch, id);
  if (!MayBeOutdated(written.status())) return written;
  PLBF_RETURN_IF_ERROR(log_.Sync());
  return TryWrite(filter, kind, batch, id);
}

absl::StatusOr<Position> KeyWriter::TryWrite(const std::string& name, ChangeKind kind,
                                             KeyBatch batch, const std::string& request_id) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(name));
  const FilterState now = filter->state();
  PLBF_RETURN_IF_ERROR(now.CheckUsable());
  // A change names its scorer, so it stays correct if another version starts to serve meanwhile.
  const LoadedVersion& version = **now.serving;
  PLBF_ASSIGN_OR_RETURN(
      const Change change,
      MakeChange(kind, batch, version.filter().snapshot().rules, version.scorer()));
  const uint64_t digest = DigestOf(change, batch);

  Position position = now.position();
  for (size_t first = 0, keys = 0; first < change.hashes.size(); first += keys) {
    keys = std::min(change.hashes.size() - first, log_.max_keys_per_event());
    Event event;
    event.set_filter(name);
    event::ChangeKeys& part = *event.mutable_change_keys();
    part.set_filter_id(now.metadata->id());
    part.set_change(EncodePart(change, first, keys));
    part.set_request_id(RequestIdOfPart(request_id, first));
    part.set_digest(digest);
    part.set_max_pending_with_records(limits_.with_records);
    part.set_max_pending_without_records(limits_.without_records);
    PLBF_ASSIGN_OR_RETURN(const ApplyResult result, log_.ProposeOrFail(std::move(event)));
    position = result.position;
  }
  return position;
}

}  // namespace plbf
