#include "core/keys/key_rules.h"

#include <algorithm>

#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {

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
  if (rules.model_id.empty() && !uses_scores) return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format(
      "model_id is {}, but this version was built {}; scores from another model would give false "
      "negatives",
      given.empty() ? "missing" : fmt::format("'{}'", given),
      rules.model_id.empty() ? "without one" : fmt::format("with '{}'", rules.model_id)));
}

CanonicalKeys::CanonicalKeys(KeyBatch batch, const KeyRules& rules)
    : traits_(rules.traits()), original_(batch.keys), batch_(batch) {
  if (traits_.canonicalize == nullptr) return;
  keys_.resize(original_.size());
  for (size_t i = 0; i < keys_.size(); ++i) {
    const CanonicalKey key = traits_.canonicalize(original_[i], arena_);
    keys_[i] = key.bytes;
    // Escapes can make a key longer than any that could be sent back to the server.
    if (key.malformed || key.bytes.size() > kMaxKeyBytes) malformed_.push_back(i);
  }
  batch_.keys = keys_;
}

absl::Status CanonicalKeys::CheckEntries(uint64_t first_position) const {
  constexpr size_t kShownBytes = 80;
  if (malformed_.empty()) return absl::OkStatus();
  const size_t index = malformed_.front();
  const std::string_view key = original_[index];
  if (keys_[index].size() > kMaxKeyBytes) {
    return InvalidArgument("keys[{}] has {} bytes in its canonical form; the limit is {}",
                           first_position + index, keys_[index].size(), kMaxKeyBytes);
  }
  return InvalidArgument("keys[{}] is '{}{}', which is not {}; fix or remove it",
                         first_position + index,
                         absl::CHexEscape({key.data(), std::min(key.size(), kShownBytes)}),
                         key.size() > kShownBytes ? "..." : "", traits_.noun);
}

KeyHash HashOfEntry(std::string_view entry, KeyType type) {
  const KeyTypeTraits& traits = TraitsOf(type);
  if (traits.canonicalize == nullptr) return HashKey(entry);
  TextArena arena;
  return traits.HashOf(traits.canonicalize(entry, arena).bytes);
}

}  // namespace plbf
