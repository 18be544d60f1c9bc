#ifndef PLBF_CORE_KEYS_KEY_RULES_H_
#define PLBF_CORE_KEYS_KEY_RULES_H_

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/keys/key_batch.h"

namespace plbf {

inline constexpr size_t kMaxModelIdBytes = 128;

// The rules that a filter applies to every key, in builds, queries and writes alike.
struct KeyRules {
  bool operator==(const KeyRules&) const = default;

  bool ignore_case = false;  // ASCII letters count as lower case.
  std::string model_id;      // If set, callers must send the same id.
};

// A valid id is safe to print.
absl::Status ValidateModelId(std::string_view model_id);

// Fails with kFailedPrecondition unless scores from the model `given` are known to suit the filter.
absl::Status CheckModelId(const KeyRules& rules, bool uses_scores, std::string_view given);

// A batch whose keys are case-folded if the rules require it. The keys are copied only in that
// case.
class FoldedKeys {
 public:
  FoldedKeys(KeyBatch batch, const KeyRules& rules);
  FoldedKeys(const FoldedKeys&) = delete;
  FoldedKeys& operator=(const FoldedKeys&) = delete;

  // Valid while this object and the original batch are alive.
  KeyBatch batch() const { return batch_; }

 private:
  KeyBatch batch_;
  std::string text_;
  std::vector<std::string_view> keys_;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_KEY_RULES_H_
