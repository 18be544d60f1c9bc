#include "server/writes/key_writer.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/keys/key_rules.h"
#include "core/keys/names.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/base/names.h"
#include "server/state/loaded_version.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// Every write needs an id, because the log may store its event twice.
absl::StatusOr<std::string> RequestIdOrNew(std::string_view given) {
  PLBF_RETURN_IF_ERROR(ValidateRequestId(given));
  return given.empty() ? NewRequestId() : std::string(given);
}

// For the event that has a large write's keys from index `first` on.
std::string RequestIdOfPart(const std::string& request_id, size_t first) {
  // No caller's id can contain this byte, which is not UTF-8.
  return first == 0 ? request_id : request_id + "\xff" + std::to_string(first);
}

// Proposes events until they hold `count` keys. `fill(first, event)` gives an event some of the
// keys from `first` on, and returns how many.
template <typename Fill>
absl::StatusOr<Position> ProposeInParts(Log& log, const FilterState& filter, size_t count,
                                        const Fill& fill) {
  Position position = filter.position();
  for (size_t first = 0; first < count;) {
    Event event;
    event.set_filter(filter.metadata->name());
    first += fill(first, event);
    PLBF_ASSIGN_OR_RETURN(const ApplyResult result, log.ProposeOrFail(std::move(event)));
    position = result.position;
  }
  return position;
}

// Covers what the caller sent, and not the built-in model's scores, which a new version changes.
uint64_t DigestOf(const Change& change, KeyBatch batch, const WriteDetails& details) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Byte(static_cast<uint8_t>(change.kind));
  writer.Array(std::span(change.hashes));
  writer.Array(batch.scores);
  if (details.ttl_seconds) writer.Double(*details.ttl_seconds);
  writer.Bytes(details.note);
  writer.Bytes(details.source);
  return writer.checksum();
}

uint64_t DigestOf(ChangeKind kind, std::span<const std::string_view> allowed) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Text("allowlist");
  writer.Byte(static_cast<uint8_t>(kind));
  for (const std::string_view key : allowed) writer.Text(key);
  return writer.checksum();
}

std::string EncodePart(const Change& change, size_t first, size_t keys) {
  return keys == change.hashes.size() ? Encode(change) : Encode(change.Slice(first, keys));
}

absl::Status ValidateDetails(ChangeKind kind, const WriteDetails& details) {
  constexpr double kMaxTtlSeconds = 100 * 365.25 * 24 * 3600;
  if (kind == ChangeKind::kRemove) {
    if (details.ttl_seconds || !details.note.empty())
      return InvalidArgument("ttl_seconds and note are only for an add");
    return details.source.empty() ? absl::OkStatus() : ValidateName("source", details.source);
  }
  if (!details.source.empty())
    return InvalidArgument("source is only for a removal; an add goes to the source 'added'");
  if (const double ttl = details.ttl_seconds.value_or(1); !(ttl > 0 && ttl <= kMaxTtlSeconds))
    return InvalidArgument(
        "the time to live is {} seconds; it must be above 0, and at most 100 years", ttl);
  return ValidateNote(details.note);
}

// These errors may come from a version that another replica has already replaced.
bool MayBeOutdated(const absl::Status& error) {
  return absl::IsNotFound(error) || absl::IsInvalidArgument(error) ||
         absl::IsFailedPrecondition(error) || absl::IsDataLoss(error);
}

}  // namespace

absl::StatusOr<Position> KeyWriter::Write(const std::string& filter, ChangeKind kind,
                                          KeyBatch batch, std::string_view request_id,
                                          const WriteDetails& details) {
  PLBF_ASSIGN_OR_RETURN(const std::string id, RequestIdOrNew(request_id));
  PLBF_RETURN_IF_ERROR(ValidateDetails(kind, details));
  absl::StatusOr<Position> written = TryWrite(filter, kind, batch, id, details);
  if (!MayBeOutdated(written.status())) return written;
  PLBF_RETURN_IF_ERROR(log_.Sync());
  return TryWrite(filter, kind, batch, id, details);
}

absl::StatusOr<Position> KeyWriter::TryWrite(const std::string& name, ChangeKind kind,
                                             KeyBatch batch, const std::string& request_id,
                                             const WriteDetails& details) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(name));
  // A write of no keys has no event, but its position must still be after all earlier writes.
  if (batch.keys.empty()) PLBF_RETURN_IF_ERROR(log_.Sync());
  FilterState now = filter->state();
  if (now.loading() || now.superseded) now = filter->AwaitLoad();
  PLBF_RETURN_IF_ERROR(now.CheckUsable());
  // A change names its scorer, so it stays correct if another version starts to serve meanwhile.
  const LoadedVersion& version = **now.serving;
  PLBF_ASSIGN_OR_RETURN(
      Change change, MakeChange(kind, batch, version.filter().snapshot().rules, version.scorer()));
  PLBF_RETURN_IF_ERROR(AddDetails(details, *now.metadata, change));
  return Propose(now, change, request_id, DigestOf(change, batch, details), /*lease=*/0);
}

absl::Status KeyWriter::AddDetails(const WriteDetails& details, const FilterMetadata& filter,
                                   Change& change) {
  const VersionMetadata& version = ServingVersion(filter);
  if (!HasRecords(version) && (details.ttl_seconds || !details.source.empty())) {
    return absl::FailedPreconditionError(
        "this version has no records, which a time to live and a removal from one source need; "
        "build it again, or import it with records");
  }
  if (change.kind == ChangeKind::kRemove) {
    change.source = details.source;
    if (details.source.empty() || details.source == kAddedSource ||
        SourcesOf(version).Find(details.source) != 0)
      return absl::OkStatus();
    return absl::FailedPreconditionError(
        fmt::format("filter '{}' has no source '{}'; `plbf info` lists its sources", filter.name(),
                    details.source));
  }

  const Freshness& clock = log_.freshness();
  if (details.ttl_seconds && !clock.TimeForAdds()) PLBF_RETURN_IF_ERROR(log_.Sync());
  const std::optional<Micros> now = clock.TimeForAdds();
  if (details.ttl_seconds && !now)
    return absl::UnavailableError(
        "this replica cannot read the clock of NATS; ask another replica");
  change.add_time = now.value_or(MicrosOf(std::chrono::system_clock::now()));
  if (details.ttl_seconds)
    change.expire_time =
        change.add_time + static_cast<Micros>(std::ceil(*details.ttl_seconds * 1e6));
  change.note = details.note;
  change.added_by = details.added_by.substr(0, kMaxNoteBytes);
  return absl::OkStatus();
}

absl::StatusOr<Position> KeyWriter::RemoveFromVersion(const Lease& lease, uint64_t version,
                                                      std::span<const KeyHash> hashes) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(lease.filter()));
  const FilterState now = filter->state();
  if (now.metadata->id() != lease.position().filter_id())
    return absl::NotFoundError("the filter was dropped");
  const Change change = {.kind = ChangeKind::kRemove,
                         .hashes = {hashes.begin(), hashes.end()},
                         .only_version = version};
  return Propose(now, change, NewRequestId(), /*digest=*/0, lease.id());
}

absl::StatusOr<Position> KeyWriter::Propose(const FilterState& filter, const Change& change,
                                            const std::string& request_id, uint64_t digest,
                                            uint64_t lease) {
  return ProposeInParts(log_, filter, change.hashes.size(), [&](size_t first, Event& event) {
    const size_t keys = std::min(change.hashes.size() - first, log_.max_keys_per_event());
    event.set_lease(lease);
    event::ChangeKeys& part = *event.mutable_change_keys();
    part.set_filter_id(filter.metadata->id());
    part.set_change(EncodePart(change, first, keys));
    part.set_request_id(RequestIdOfPart(request_id, first));
    part.set_digest(digest);
    part.set_max_pending_with_records(pending_limits_.with_records);
    part.set_max_pending_without_records(pending_limits_.without_records);
    return keys;
  });
}

absl::StatusOr<Position> KeyWriter::WriteAllowlist(const std::string& filter, ChangeKind kind,
                                                   std::span<const std::string_view> keys,
                                                   std::string_view request_id) {
  PLBF_ASSIGN_OR_RETURN(const std::string id, RequestIdOrNew(request_id));
  PLBF_RETURN_IF_ERROR(ValidateBatch({keys}));
  PLBF_RETURN_IF_ERROR(log_.Sync());
  PLBF_ASSIGN_OR_RETURN(const FilterHandle found, filters_.Get(filter));
  FilterState now = found->state();
  now.serving = nullptr;  // Lets the version be freed as soon as it is replaced.
  const KeyRules rules = KeyRulesOf(*now.metadata);
  const CanonicalKeys canonical({keys}, rules, CanonicalKeys::kEntries);
  PLBF_RETURN_IF_ERROR(canonical.CheckEntries());
  std::vector<std::string> spellings(keys.size());
  std::ranges::transform(canonical.batch().keys, spellings.begin(), rules.traits().to_text);
  const std::vector<std::string_view> entries(spellings.begin(), spellings.end());
  // Each event is checked too, but a write of several events should not fail halfway.
  PLBF_RETURN_IF_ERROR(
      PrepareAllowlistEdit(now.allowlist, kind, rules.key_type, entries, allowlist_limits_)
          .status());

  const uint64_t digest = DigestOf(kind, entries);
  return ProposeInParts(log_, now, entries.size(), [&](size_t first, Event& event) {
    event::ChangeAllowlist& part = *event.mutable_change_allowlist();
    part.set_filter_id(now.metadata->id());
    part.set_removes(kind == ChangeKind::kRemove);
    // The log limits an event to a number of 16-byte hashes, so lengths are counted in that unit.
    for (size_t i = first, hashes = 0; i < entries.size() && hashes < log_.max_keys_per_event();
         ++i) {
      part.add_keys(spellings[i]);
      hashes += 1 + entries[i].size() / sizeof(KeyHash);
    }
    part.set_request_id(RequestIdOfPart(id, first));
    part.set_digest(digest);
    part.set_max_keys(allowlist_limits_.keys);
    part.set_max_key_bytes(allowlist_limits_.key_bytes);
    return part.keys_size();
  });
}

absl::Status KeyWriter::CheckFitsAllowlist(std::span<const std::string_view> keys) const {
  return PrepareAllowlistEdit({}, ChangeKind::kAdd, KeyType::kBytes, keys, allowlist_limits_)
      .status();
}

}  // namespace plbf
