#ifndef PLBF_CORE_FILTER_EXACT_ANSWERS_H_
#define PLBF_CORE_FILTER_EXACT_ANSWERS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/keys/listing.h"
#include "plbf/query.h"

namespace plbf {

// Looks hashes up in what a version has on disk.
class StoredKeys {
 public:
  virtual ~StoredKeys() = default;

  // An answer of 1 becomes 0 unless its hash is in the records.
  virtual absl::Status Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) = 0;

  // Calls `found(index, listing)` for each hash whose listing is not the usual one. The listing is
  // valid only during the call. It is fastest if the hashes ascend.
  virtual absl::Status FindListings(std::span<const KeyHash> hashes,
                                    absl::FunctionRef<void(size_t, const Listing&)> found) = 0;
};

inline absl::Status CheckMatchesAreExact(bool with_matches, bool exact) {
  if (exact || !with_matches) return absl::OkStatus();
  return absl::InvalidArgumentError("with_matches is set without exact; set both");
}

// What an exact query gives besides its answers. See QueryOptions.
struct Reasons {
  bool with_matches = false;
  bool explain = false;
  std::vector<std::string> matches;
  std::vector<Explanation> explanations;
};

// A version at one moment, as exact queries see it.
struct ExactFilter {
  // Makes the answers of FindCandidates() exact: a 1 stays only if an entry covers the key.
  absl::Status Confirm(KeyBatch batch, std::span<uint8_t> answers, Reasons& reasons) const;

  // Returns those of the entries' hashes that no source has.
  absl::StatusOr<std::vector<KeyHash>> FindUnlisted(std::span<const KeyHash> hashes) const;

  const Filter& snapshot;
  const Sources& sources;
  const ChangeTable* changes;  // May be null.
  const Allowlist& allowlist;
  StoredKeys& stored;
  Micros now;
};

// Returns the most specific entry of the allowlist that covers a canonical key, as text.
std::optional<std::string> FindAllowingEntry(const Allowlist& allowlist, const KeyRules& rules,
                                             std::string_view key);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_EXACT_ANSWERS_H_
