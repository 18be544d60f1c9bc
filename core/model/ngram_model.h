#ifndef PLBF_CORE_MODEL_NGRAM_MODEL_H_
#define PLBF_CORE_MODEL_NGRAM_MODEL_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/plan/segments.h"

namespace plbf {

// The built-in scorer: a sum of small integer weights over a key's features (features.h). With no
// floating point in it, a key scores the same on every CPU. Immutable.
//
// The raw sum is cut into segments. A sigmoid would compress both ends of the range, which matter
// most.
class NgramModel {
 public:
  // Sums from `lowest` to `highest` are spread over at most `max_segments` segments. Other sums
  // fall in the first or the last segment.
  NgramModel(std::vector<int8_t> weights, int32_t lowest, int32_t highest, uint32_t max_segments);

  static int32_t Sum(std::span<const int8_t> weights, std::string_view key);

  uint32_t segments() const { return segments_; }
  uint32_t SegmentOfSum(int32_t sum) const {
    return std::min(static_cast<uint32_t>(std::max(sum - lowest_, 0)) >> shift_, segments_ - 1);
  }
  uint32_t SegmentOf(std::string_view key) const { return SegmentOfSum(Sum(weights_, key)); }

  void Write(ByteWriter& writer) const;
  // The result is meaningful only if the reader has not failed.
  static NgramModel Read(ByteReader& reader);

 private:
  NgramModel() = default;

  std::vector<int8_t> weights_;
  int32_t lowest_ = 0;
  uint32_t shift_ = 0;  // Each segment covers 2^shift_ sums.
  uint32_t segments_ = 1;
};

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_NGRAM_MODEL_H_
