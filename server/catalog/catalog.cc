#include "server/catalog/catalog.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/catalog/names.h"

namespace plbf {
namespace {

// At 24 bytes a key, this fits the megabyte that NATS allows a message.
constexpr size_t kKeysPerSharedEvent = 32'768;

// Of what the caller sent, and not of the built-in model's scores, which a new version changes.
uint64_t DigestOf(const Change& change, KeyBatch batch) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Byte(static_cast<uint8_t>(change.kind));
  writer.Array(std::span(change.hashes));
  writer.Array(batch.scores);
  return writer.checksum();
}

std::string EncodePiece(const Change& change, size_t first, size_t most) {
  if (change.hashes.size() <= most) return Encode(change);
  const auto slice = [&](const auto& all) {
    if (all.empty()) return all;
    const std::span piece = std::span(all).subspan(first, std::min(most, all.size() - first));
    return std::vector(piece.begin(), piece.end());
  };
  return Encode(Change{change.kind, slice(change.hashes), change.scorer_id, slice(change.scores)});
}

}  // namespace

absl::StatusOr<Catalog::Handle> Catalog::Find(std::string_view name) const {
  if (Handle filter = table_.Find(name)) return filter;
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  return absl::NotFoundError(
      fmt::format("there is no filter '{}'; check the name, or wait for its first build", name));
}

absl::StatusOr<FilterView> Catalog::View(std::string_view name) const {
  PLBF_RETURN_IF_ERROR(Find(name).status());
  return store_.View(name);
}

absl::StatusOr<LogPin> Catalog::Pin(const std::string& name, Pins::Kind kind) {
  PLBF_RETURN_IF_ERROR(ValidateFilterName(name));
  return pins_.Take(name, kind);
}

absl::Status Catalog::CheckRoomFor(std::string_view name, uint64_t snapshot_bytes) const {
  uint64_t own_bytes = 0;
  uint64_t other_bytes = 0;
  const std::vector<Handle> filters = List();
  for (const Handle& filter : filters) {
    const std::shared_ptr<const StoredFilter> record = filter->record();
    (record->name == name ? own_bytes : other_bytes) += record->serving().snapshot.bytes;
  }
  if (own_bytes == 0 && filters.size() >= limits_.filters) {
    return absl::ResourceExhaustedError(fmt::format(
        "there are {} filters, which is the limit (--max-filters); drop one", filters.size()));
  }
  // What does not grow is let through, or a daemon that is over the limit could not be mended.
  if (snapshot_bytes <= own_bytes || other_bytes + snapshot_bytes <= limits_.memory_bytes) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      fmt::format("the filters would take {} bytes, and the limit is {} (--max-filter-memory)",
                  other_bytes + snapshot_bytes, limits_.memory_bytes));
}

absl::Status Catalog::CheckIgnoreCase(std::string_view name, bool ignore_case) const {
  const Handle filter = Find(name).value_or(nullptr);
  if (!filter || filter->record()->ignore_case == ignore_case) return absl::OkStatus();
  return absl::FailedPreconditionError(
      fmt::format("ignore_case is {}, but filter '{}' was created {} it; match that, or drop the "
                  "filter first",
                  ignore_case ? "set" : "not set", name, ignore_case ? "without" : "with"));
}

absl::StatusOr<Position> Catalog::Write(const std::string& name, ChangeKind kind, KeyBatch batch,
                                        std::string_view request_id) {
  PLBF_RETURN_IF_ERROR(ValidateRequestId(request_id));
  if (!log_.shared()) return TryWrite(name, kind, batch, request_id);

  // An event may be stored twice, and its receipt makes that harmless.
  const std::string id =
      request_id.empty() ? fmt::format("{:x}-{:x}", NewId(), NewId()) : std::string(request_id);
  absl::StatusOr<Position> written = TryWrite(name, kind, batch, id);
  if (written.ok() || absl::IsUnavailable(written.status())) return written;
  // The refusal may rest on a version that another replica has since replaced.
  PLBF_RETURN_IF_ERROR(log_.Sync());
  return TryWrite(name, kind, batch, id);
}

absl::StatusOr<Position> Catalog::TryWrite(const std::string& name, ChangeKind kind, KeyBatch batch,
                                           std::string_view request_id) {
  PLBF_ASSIGN_OR_RETURN(const Handle filter, Find(name));
  // A change names its scorer, so it stays right if the version is switched meanwhile.
  const NamedFilter::State now = filter->state();
  PLBF_RETURN_IF_ERROR(now.CheckWhole());
  const LoadedVersion& scoring = **now.serving;
  PLBF_ASSIGN_OR_RETURN(const Change change,
                        MakeChange(kind, batch, scoring.filter->snapshot().rules, scoring.scorer));
  const uint64_t digest = request_id.empty() ? 0 : DigestOf(change, batch);

  Position position = now.position();
  const size_t most = log_.shared() ? kKeysPerSharedEvent : change.hashes.size();
  for (size_t first = 0; first < change.hashes.size(); first += most) {
    Event event;
    event.set_filter(name);
    event::ChangeKeys& piece = *event.mutable_change_keys();
    piece.set_filter_id(now.record->id);
    piece.set_change(EncodePiece(change, first, most));
    // No caller's id can hold this byte, which is not UTF-8.
    piece.set_request_id(std::string(request_id) +
                         (first == 0 ? "" : "\xff" + std::to_string(first)));
    piece.set_digest(digest);
    piece.set_max_pending_with_records(limits_.pending.with_records);
    piece.set_max_pending_without_records(limits_.pending.without_records);
    PLBF_ASSIGN_OR_RETURN(const Verdict verdict, log_.Require(std::move(event)));
    position = verdict.position;
  }
  return position;
}

absl::Status Catalog::Drop(const std::string& name) {
  PLBF_RETURN_IF_ERROR(log_.Sync());
  PLBF_ASSIGN_OR_RETURN(const Handle filter, Find(name));
  Event event;
  event.set_filter(name);
  event.mutable_drop_filter()->set_filter_id(filter->record()->id);
  return log_.Require(std::move(event)).status();
}

}  // namespace plbf
