#ifndef PLBF_CORE_KEYS_KEY_BATCH_H_
#define PLBF_CORE_KEYS_KEY_BATCH_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

namespace plbf {

inline constexpr size_t kMaxKeyBytes = size_t{64} * 1024;

// A view of some keys. `scores` is empty, or has one score for each key.
struct KeyBatch {
  KeyBatch Slice(size_t first, size_t count) const {
    return {keys.subspan(first, count), scores.empty() ? scores : scores.subspan(first, count),
            model_id};
  }

  std::span<const std::string_view> keys;
  std::span<const double> scores;
  std::string_view model_id;  // The model that produced the scores, according to the caller.
};

inline bool IsScore(double score) { return score >= 0 && score <= 1; }

// Checks the number of scores, their range, and the keys' lengths. Indexes in error messages count
// from `first_position`, which is where the batch begins in a longer stream.
absl::Status ValidateBatch(KeyBatch batch, uint64_t first_position = 0);
absl::Status ValidateScores(std::span<const double> scores, uint64_t first_position = 0);

// Sets `keys` to views into `data`, which holds the keys end to end. Fails unless the lengths add
// up to the size of `data`.
absl::Status UnpackKeys(std::string_view data, std::span<const uint32_t> lengths,
                        std::vector<std::string_view>& keys);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_KEY_BATCH_H_
