#ifndef PLBF_CORE_KEYS_KEY_RULES_H_
#define PLBF_CORE_KEYS_KEY_RULES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_type.h"
#include "core/keys/text_arena.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"

namespace plbf {

inline constexpr size_t kMaxModelIdBytes = 128;

// The rules that a filter applies to every key, in builds, queries and writes alike.
struct KeyRules {
  static KeyRules Of(const BuildOptions& options) {
    return {options.ignore_case, options.model_id, options.key_type.value_or(KeyType::kBytes)};
  }

  bool operator==(const KeyRules&) const = default;

  const KeyTypeTraits& traits() const {
    return ignore_case ? CaseFoldedBytesTraits() : TraitsOf(key_type);
  }

  bool ignore_case = false;  // ASCII letters count as lower case. Only for kBytes.
  std::string model_id;      // If set, callers must send the same id.
  KeyType key_type = KeyType::kBytes;
};

// For a message: escaped, and cut short if it is long.
std::string QuotedKey(std::string_view key);

// A valid id is safe to print.
absl::Status ValidateModelId(std::string_view model_id);

// Whether a caller that names the model `given` may have other scores than the filter.
inline bool IsOtherModel(const KeyRules& rules, bool uses_scores, std::string_view given) {
  return given != rules.model_id && (uses_scores || !rules.model_id.empty());
}

// Fails with kFailedPrecondition if IsOtherModel().
absl::Status CheckModelId(const KeyRules& rules, bool uses_scores, std::string_view given);

// Fails if all of a query's keys are malformed, so that a caller with the wrong kind of key does
// not get "no" for everything.
absl::Status CheckSomeKeyIsWellFormed(KeyBatch query, const KeyRules& rules, size_t malformed);

// A batch with its keys in their canonical forms. A key that is already canonical is not copied.
class CanonicalKeys {
 public:
  // An entry must be a key of the type. A query may also have text around its key, such as a port.
  // See KeyTypeTraits::find_in_query.
  enum Use { kEntries, kQueries };

  CanonicalKeys(KeyBatch batch, const KeyRules& rules, Use use);
  CanonicalKeys(const CanonicalKeys&) = delete;
  CanonicalKeys& operator=(const CanonicalKeys&) = delete;

  // Valid while this object and the original batch are alive.
  KeyBatch batch() const { return batch_; }

  // The indexes of the keys that are not of the key type, in ascending order.
  std::span<const size_t> malformed() const { return malformed_; }

  // Fails if any key is malformed, as an entry must not be. `first_position` is as for
  // ValidateBatch().
  absl::Status CheckEntries(uint64_t first_position = 0) const;

 private:
  const KeyTypeTraits& traits_;
  std::span<const std::string_view> original_;
  KeyBatch batch_;
  TextArena arena_;
  std::vector<std::string_view> keys_;
  std::vector<size_t> malformed_;
};

// Returns the hash of an entry in any spelling.
KeyHash HashOfEntry(std::string_view entry, KeyType type);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_KEY_RULES_H_
