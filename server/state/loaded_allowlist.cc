#include "server/state/loaded_allowlist.h"

#include <algorithm>
#include <string>
#include <utility>

#include <fmt/format.h>

#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status CheckWithinLimits(uint64_t keys, uint64_t key_bytes, AllowlistLimits limits) {
  if (keys > limits.keys) {
    return absl::ResourceExhaustedError(
        fmt::format("the allowlist would have {} keys, and the limit is {} (--max-allowlist-keys)",
                    keys, limits.keys));
  }
  if (key_bytes > limits.key_bytes) {
    return absl::ResourceExhaustedError(fmt::format(
        "the allowlist's keys would take {} bytes, and the limit is {} (--max-allowlist-bytes)",
        key_bytes, limits.key_bytes));
  }
  return absl::OkStatus();
}

}  // namespace

LoadedAllowlist LoadedAllowlist::Read(const FilterView& view) {
  absl::StatusOr<Allowlist> hashes = view.ReadAllowlist();
  if (hashes.ok()) return {*std::move(hashes), view.allowlist()};
  return {.metadata = view.allowlist(),
          .damage = absl::DataLossError(fmt::format(
              "the allowlist of '{}' cannot be read: {}; if a restart does not help, empty this "
              "data folder if it is a replica's, and otherwise drop the filter and build it again",
              view.metadata().name(), std::string(hashes.status().message())))};
}

absl::StatusOr<AllowlistEdit> PrepareAllowlistEdit(const LoadedAllowlist& before, ChangeKind kind,
                                                   KeyType key_type,
                                                   std::span<const std::string_view> keys,
                                                   AllowlistLimits limits) {
  PLBF_RETURN_IF_ERROR(before.damage);
  const bool adds = kind == ChangeKind::kAdd;
  std::vector<std::pair<KeyHash, std::string_view>> entries;
  for (const std::string_view key : keys) {
    const KeyHash hash = HashOfEntry(key, key_type);
    if (before.hashes.Contains(hash) != adds) entries.emplace_back(hash, key);
  }
  std::sort(entries.begin(), entries.end());

  AllowlistEdit edit = {.kind = kind};
  std::vector<KeyHash> hashes;
  uint64_t key_bytes = before.metadata.key_bytes();
  for (const auto& [hash, key] : entries) {
    if (!hashes.empty() && hashes.back() == hash) continue;
    hashes.push_back(hash);
    edit.keys.push_back(key);
    key_bytes =
        adds ? key_bytes + key.size() : key_bytes - std::min<uint64_t>(key.size(), key_bytes);
  }
  if (adds && !hashes.empty()) {
    PLBF_RETURN_IF_ERROR(
        CheckWithinLimits(before.hashes.size() + hashes.size(), key_bytes, limits));
  }
  edit.hashes = Allowlist(std::move(hashes));
  edit.key_bytes_after = key_bytes;
  return edit;
}

LoadedAllowlist ApplyAllowlistEdit(const LoadedAllowlist& before, const AllowlistEdit& edit) {
  LoadedAllowlist after = {edit.kind == ChangeKind::kAdd ? before.hashes.With(edit.hashes)
                                                         : before.hashes.Without(edit.hashes)};
  after.metadata.set_revision(before.metadata.revision() + 1);
  after.metadata.set_key_bytes(edit.key_bytes_after);
  after.metadata.set_digest(after.hashes.digest());
  return after;
}

}  // namespace plbf
