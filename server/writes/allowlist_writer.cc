#include "server/writes/allowlist_writer.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/bytes/byte_writer.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "server/state/serving_filter.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/writes/request_ids.h"

namespace plbf {
namespace {

uint64_t DigestOf(ChangeKind kind, std::span<const std::string_view> keys) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Text("allowlist");
  writer.Byte(static_cast<uint8_t>(kind));
  for (const std::string_view key : keys) writer.Text(key);
  return writer.checksum();
}

// Returns how many of the leading keys fit in one event, which is at least one. The log limits an
// event to a number of 16-byte hashes, so each key's length is converted to that unit.
size_t CountForOneEvent(std::span<const std::string_view> keys, size_t max_hashes) {
  size_t count = 0;
  for (size_t hashes = 0; count < keys.size() && hashes < max_hashes; ++count) {
    hashes += 1 + keys[count].size() / sizeof(KeyHash);
  }
  return count;
}

absl::StatusOr<std::vector<std::string>> PreferredSpellings(std::span<const std::string_view> keys,
                                                            const KeyRules& rules) {
  const CanonicalKeys canonical({keys}, rules);
  PLBF_RETURN_IF_ERROR(canonical.CheckEntries());
  std::vector<std::string> spellings(keys.size());
  std::ranges::transform(canonical.batch().keys, spellings.begin(), rules.traits().to_text);
  return spellings;
}

}  // namespace

absl::StatusOr<Position> AllowlistWriter::Write(const std::string& filter, ChangeKind kind,
                                                std::span<const std::string_view> keys,
                                                std::string_view request_id) {
  PLBF_ASSIGN_OR_RETURN(const std::string id, RequestIdOrNew(request_id));
  PLBF_RETURN_IF_ERROR(ValidateBatch({keys}));
  PLBF_RETURN_IF_ERROR(log_.Sync());
  PLBF_ASSIGN_OR_RETURN(const FilterHandle found, filters_.Get(filter));
  FilterState now = found->state();
  now.serving = nullptr;  // Lets the version be freed as soon as it is replaced.
  PLBF_ASSIGN_OR_RETURN(const std::vector<std::string> entries,
                        PreferredSpellings(keys, KeyRulesOf(*now.metadata)));
  const std::vector<std::string_view> views(entries.begin(), entries.end());
  keys = views;
  // Each event is checked too, but a write of several events should not fail halfway.
  PLBF_RETURN_IF_ERROR(Check(filter, kind, keys));
  const uint64_t digest = DigestOf(kind, keys);

  Position position = now.position();
  for (size_t first = 0, count = 0; first < keys.size(); first += count) {
    count = CountForOneEvent(keys.subspan(first), log_.max_keys_per_event());
    Event event;
    event.set_filter(filter);
    event::ChangeAllowlist& part = *event.mutable_change_allowlist();
    part.set_filter_id(now.metadata->id());
    part.set_removes(kind == ChangeKind::kRemove);
    for (const std::string_view key : keys.subspan(first, count))
      part.add_keys(key.data(), key.size());
    part.set_request_id(RequestIdOfPart(id, first));
    part.set_digest(digest);
    part.set_max_keys(limits_.keys);
    part.set_max_key_bytes(limits_.key_bytes);
    PLBF_ASSIGN_OR_RETURN(const ApplyResult result, log_.ProposeOrFail(std::move(event)));
    position = result.position;
  }
  return position;
}

absl::Status AllowlistWriter::Check(const std::string& filter, ChangeKind kind,
                                    std::span<const std::string_view> keys) const {
  const FilterHandle found = filters_.Find(filter);
  const LoadedAllowlist current = found ? found->state().allowlist : LoadedAllowlist();
  const KeyType key_type = found ? KeyRulesOf(*found->metadata()).key_type : KeyType::kBytes;
  return PrepareAllowlistEdit(current, kind, key_type, keys, limits_).status();
}

}  // namespace plbf
