#ifndef PLBF_SERVER_STATE_LOADED_ALLOWLIST_H_
#define PLBF_SERVER_STATE_LOADED_ALLOWLIST_H_

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {

struct AllowlistLimits {
  uint64_t keys = 1'000'000;
  uint64_t key_bytes = uint64_t{64} << 20;  // The length of all keys together.
};

// A filter's allowlist in memory. Only the store has the keys themselves.
struct LoadedAllowlist {
  static LoadedAllowlist Read(const FilterView& view);

  Allowlist hashes;
  AllowlistMetadata metadata;
  absl::Status damage;  // If this is an error, `hashes` is empty and must not be used.
};

// The difference that one write makes to an allowlist.
struct AllowlistEdit {
  ChangeKind kind = ChangeKind::kAdd;
  std::vector<std::string_view> keys;  // The keys that join or leave the list, each once.
  Allowlist hashes;                    // The hashes of `keys`.
  uint64_t key_bytes_after = 0;
};

// Finds what changes if the keys are put on the list, or taken off it. Fails with
// kResourceExhausted if the list would grow past a limit.
absl::StatusOr<AllowlistEdit> PrepareAllowlistEdit(const LoadedAllowlist& before, ChangeKind kind,
                                                   KeyType key_type,
                                                   std::span<const std::string_view> keys,
                                                   AllowlistLimits limits);

// Returns the list after an edit that was prepared for `before`. This copies the whole list.
LoadedAllowlist ApplyAllowlistEdit(const LoadedAllowlist& before, const AllowlistEdit& edit);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_LOADED_ALLOWLIST_H_
