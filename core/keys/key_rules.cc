#include "core/keys/key_rules.h"

#include <algorithm>
#include <utility>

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

FoldedKeys::FoldedKeys(KeyBatch batch, const KeyRules& rules) : batch_(batch) {
  if (!rules.ignore_case) return;
  for (const std::string_view key : batch.keys) text_ += key;
  for (char& c : text_) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  keys_.reserve(batch.keys.size());
  const char* next = text_.data();
  for (const std::string_view key : batch.keys) {
    keys_.emplace_back(std::exchange(next, next + key.size()), key.size());
  }
  batch_.keys = keys_;
}

}  // namespace plbf
