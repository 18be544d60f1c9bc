#include "core/model/ngram_model.h"

#include <algorithm>
#include <utility>

#include "core/model/features.h"
#include "core/model/weight_code.h"

namespace plbf {
namespace {

// The absolute value of every sum is below this bound.
constexpr int32_t kSumBound = 1 << 14;
static_assert((3 * (kModelKeyBytes + 1) + 1) * kMaxWeight < kSumBound);
constexpr uint64_t kSumRange = uint64_t{2} * kSumBound;
constexpr uint64_t kMaxShift = 15;

}  // namespace

NgramModel::NgramModel(std::vector<int8_t> weights, int32_t lowest, int32_t highest,
                       uint32_t max_segments)
    : weights_(std::move(weights)), lowest_(lowest) {
  const auto span = static_cast<uint32_t>(highest - lowest);
  while ((span >> shift_) >= max_segments) ++shift_;
  segments_ = (span >> shift_) + 1;
}

int32_t NgramModel::Sum(std::span<const int8_t> weights, std::string_view key) {
  int32_t sum = 0;
  ForEachFeature(key, [&](uint32_t feature) { sum += weights[feature]; });
  return sum;
}

void NgramModel::Write(ByteWriter& writer) const {
  writer.Varint(lowest_ + kSumBound);
  writer.Varint(shift_);
  writer.Varint(segments_);
  WriteWeights(weights_, writer);
}

NgramModel NgramModel::Read(ByteReader& reader) {
  NgramModel model;
  model.lowest_ = static_cast<int32_t>(reader.Varint(0, kSumRange, "the lowest sum")) - kSumBound;
  model.shift_ = reader.Varint(0, kMaxShift, "the model's segment width");
  model.segments_ = reader.Varint(1, kSumRange, "the model's segment count");
  model.weights_ = ReadWeights(reader);
  return model;
}

}  // namespace plbf
