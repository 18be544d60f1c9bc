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

// A uniform sample of the distinct keys in a stream, of bounded size: those with the lowest
// hashes. Neither the order of the stream nor repeats in it change the sample.
class KeySample {
 public:
  // The limit counts the bytes that the model looks at, which is what training takes time for.
  explicit KeySample(size_t max_bytes) : max_bytes_(max_bytes) {}

  void Offer(KeyHash hash, std::string_view key);
  // Ends the stream. The calls below come after it.
  void Close() { Shrink(); }

  void Remove(KeyHash hash);
  // In the order of their hashes, and valid while the sample lives. Long keys are cut to what the
  // model can tell apart.
  std::vector<std::string_view> keys() const;
  // The share of all distinct keys that are in the sample: exactly 1, or an estimate.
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
