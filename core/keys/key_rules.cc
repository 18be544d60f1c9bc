#include "core/keys/key_rules.h"

#include <algorithm>
#include <optional>

#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {

std::string QuotedKey(std::string_view key) {
  constexpr size_t kShownBytes = 80;
  return fmt::format("'{}{}'", absl::CHexEscape({key.data(), std::min(key.size(), kShownBytes)}),
                     key.size() > kShownBytes ? "..." : "");
}

absl::Status ValidateModelId(std::string_view model_id) {
  const auto printable = [](char c) { return c >= ' ' && c <= '~'; };
  if (model_id.size() <= kMaxModelIdBytes &&
      std::all_of(model_id.begin(), model_id.end(), printable)) {
    return absl::OkStatus();
  }
  return InvalidArgument("model_id must be at most {} printable ASCII characters",
                         kMaxModelIdBytes);
}

absl::Status CheckModelId(const KeyRules& rules, bool uses_scores, std::string_view given) {
  if (given == rules.model_id) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(ValidateModelId(given));
  if (!IsOtherModel(rules, uses_scores, given)) return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format(
      "model_id is {}, but this version was built {}; only its records could answer without that "
      "model's scores",
      given.empty() ? "missing" : fmt::format("'{}'", given),
      rules.model_id.empty() ? "without one" : fmt::format("with '{}'", rules.model_id)));
}

absl::Status CheckSomeKeyIsWellFormed(KeyBatch query, const KeyRules& rules, size_t malformed) {
  if (malformed == 0 || malformed < query.keys.size()) return absl::OkStatus();
  const std::string first = QuotedKey(query.keys.front());
  if (malformed == 1) return InvalidArgument("the key {} is not {}", first, rules.traits().noun);
  return InvalidArgument("none of the keys is {}; the first is {}", rules.traits().noun, first);
}

CanonicalKeys::CanonicalKeys(KeyBatch batch, const KeyRules& rules, Use use)
    : traits_(rules.traits()), original_(batch.keys), batch_(batch) {
  if (traits_.canonicalize == nullptr) return;
  keys_.resize(original_.size());
  for (size_t i = 0; i < keys_.size(); ++i) {
    CanonicalKey key = traits_.canonicalize(original_[i], arena_);
    if (key.malformed && use == kQueries && traits_.find_in_query != nullptr) {
      if (const std::optional<std::string> found = traits_.find_in_query(original_[i]))
        key = traits_.canonicalize(arena_.Copy(*found), arena_);
    }
    keys_[i] = key.bytes;
    // Escapes can make a key longer than any that could be sent back to the server.
    if (key.malformed || key.bytes.size() > kMaxKeyBytes) malformed_.push_back(i);
  }
  batch_.keys = keys_;
}

absl::Status CanonicalKeys::CheckEntries(uint64_t first_position) const {
  if (malformed_.empty()) return absl::OkStatus();
  const size_t index = malformed_.front();
  if (keys_[index].size() > kMaxKeyBytes) {
    return InvalidArgument("keys[{}] has {} bytes in its canonical form; the limit is {}",
                           first_position + index, keys_[index].size(), kMaxKeyBytes);
  }
  return InvalidArgument("keys[{}] is {}, which is not {}; fix or remove it",
                         first_position + index, QuotedKey(original_[index]), traits_.noun);
}

KeyHash HashOfEntry(std::string_view entry, KeyType type) {
  const KeyTypeTraits& traits = TraitsOf(type);
  if (traits.canonicalize == nullptr) return HashKey(entry);
  TextArena arena;
  return traits.HashOf(traits.canonicalize(entry, arena).bytes);
}

}  // namespace plbf
