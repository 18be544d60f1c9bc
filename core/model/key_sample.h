#ifndef PLBF_CORE_MODEL_KEY_SAMPLE_H_
#define PLBF_CORE_MODEL_KEY_SAMPLE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_hash.h"

namespace plbf {

// A bounded, uniform sample of the distinct keys in a stream: the keys with the lowest hashes. The
// sample does not depend on the stream's order or on duplicates.
class KeySample {
 public:
  // `max_bytes` counts only the bytes that the model reads, since those determine the training
  // time.
  explicit KeySample(size_t max_bytes) : max_bytes_(max_bytes) {}

  void Offer(KeyHash hash, std::string_view key);
  // Ends the stream. Call Close() before any of the methods below.
  void Close() { Shrink(); }

  void Remove(KeyHash hash);
  // Returns the keys in hash order. The views are valid while the sample lives. Long keys are
  // truncated to the length that the model can distinguish.
  std::vector<std::string_view> keys() const;
  // The share of all distinct keys that are in the sample. Exact if it is 1, and otherwise an
  // estimate.
  double coverage() const;

 private:
  struct Entry {
    KeyHash hash;
    uint32_t offset = 0;
    uint16_t length = 0;
    bool removed = false;
  };

  void Shrink();

  size_t max_bytes_;
  size_t bytes_ = 0;
  std::vector<Entry> entries_;
  std::string text_;
  std::optional<KeyHash> lowest_left_out_;
};

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_KEY_SAMPLE_H_
