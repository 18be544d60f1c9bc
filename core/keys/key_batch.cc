#include "core/keys/key_batch.h"

#include "core/status/status.h"

namespace plbf {

absl::Status ValidateBatch(KeyBatch batch, uint64_t first_position) {
  if (!batch.scores.empty() && batch.scores.size() != batch.keys.size()) {
    return InvalidArgument("scores has {} entries for {} keys; send one score a key, or none",
                           batch.scores.size(), batch.keys.size());
  }
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    if (batch.keys[i].size() > kMaxKeyBytes) {
      return InvalidArgument("keys[{}] has {} bytes; the limit is {}, so hash or shorten it",
                             first_position + i, batch.keys[i].size(), kMaxKeyBytes);
    }
  }
  return ValidateScores(batch.scores, first_position);
}

absl::Status ValidateScores(std::span<const double> scores, uint64_t first_position) {
  for (size_t i = 0; i < scores.size(); ++i) {
    if (!IsScore(scores[i])) {
      return InvalidArgument("scores[{}] is {}; a score must be from 0 to 1", first_position + i,
                             scores[i]);
    }
  }
  return absl::OkStatus();
}

}  // namespace plbf
