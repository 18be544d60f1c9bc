#include "core/keys/key_batch.h"

#include <numeric>

#include "core/status/status.h"

namespace plbf {

absl::Status ValidateBatch(KeyBatch batch, uint64_t first_position) {
  if (!batch.scores.empty() && batch.scores.size() != batch.keys.size()) {
    return InvalidArgument("scores has {} entries for {} keys; send one score per key, or none",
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

absl::Status UnpackKeys(std::string_view data, std::span<const uint32_t> lengths,
                        std::vector<std::string_view>& keys) {
  const uint64_t total = std::accumulate(lengths.begin(), lengths.end(), uint64_t{0});
  if (total != data.size()) {
    return InvalidArgument("packed.lengths add up to {}, but packed.data has {} bytes", total,
                           data.size());
  }
  keys.resize(lengths.size());
  const char* next = data.data();
  for (size_t i = 0; i < lengths.size(); next += lengths[i++]) keys[i] = {next, lengths[i]};
  return absl::OkStatus();
}

}  // namespace plbf
