#include "core/model/weight_code.h"

#include <cstdlib>
#include <utility>

#include "core/model/features.h"

namespace plbf {
namespace {

constexpr uint64_t kMaxRiceBits = 16;

// A Rice code is the value's high part in unary, and then its `low_bits` lowest bits.
uint64_t BestRiceBits(std::span<const uint64_t> values) {
  const auto length = [&](uint64_t low_bits) {
    uint64_t bits = 0;
    for (const uint64_t value : values) bits += (value >> low_bits) + 1 + low_bits;
    return bits;
  };
  uint64_t low_bits = 0;
  while (length(low_bits + 1) < length(low_bits)) ++low_bits;
  return low_bits;
}

struct BitString {
  void Put(bool bit) {
    if (size % 64 == 0) words.push_back(0);
    words.back() |= static_cast<uint64_t>(bit) << (size++ % 64);
  }

  void PutRice(uint64_t value, uint64_t low_bits) {
    for (uint64_t high = value >> low_bits; high > 0; --high) Put(true);
    Put(false);
    for (uint64_t i = 0; i < low_bits; ++i) Put(((value >> i) & 1) != 0);
  }

  // Returns zeros past the end.
  bool Take() {
    const uint64_t at = taken++;
    return at < size && ((words[at / 64] >> (at % 64)) & 1) != 0;
  }

  uint64_t TakeRice(uint64_t low_bits) {
    uint64_t value = 0;
    while (Take()) value += uint64_t{1} << low_bits;
    for (uint64_t i = 0; i < low_bits; ++i) value |= static_cast<uint64_t>(Take()) << i;
    return value;
  }

  std::vector<uint64_t> words;
  uint64_t size = 0;
  uint64_t taken = 0;
};

}  // namespace

void WriteWeights(std::span<const int8_t> weights, ByteWriter& writer) {
  std::vector<uint64_t> gaps;
  std::vector<uint64_t> sizes;
  std::vector<bool> negative;
  uint64_t gap = 0;
  for (const int8_t weight : weights) {
    if (weight == 0) {
      ++gap;
      continue;
    }
    gaps.push_back(std::exchange(gap, 0));
    sizes.push_back(std::abs(weight) - 1);
    negative.push_back(weight < 0);
  }
  const uint64_t gap_bits = BestRiceBits(gaps);
  const uint64_t size_bits = BestRiceBits(sizes);
  BitString code;
  for (size_t i = 0; i < gaps.size(); ++i) {
    code.PutRice(gaps[i], gap_bits);
    code.Put(negative[i]);
    code.PutRice(sizes[i], size_bits);
  }
  writer.Varint(gaps.size());
  writer.Varint(gap_bits);
  writer.Varint(size_bits);
  writer.Varint(code.size);
  writer.Bits(code.words, code.size);
}

std::vector<int8_t> ReadWeights(ByteReader& reader) {
  const uint64_t count = reader.Varint(0, kModelWeights, "the model's weight count");
  const uint64_t gap_bits = reader.Varint(0, kMaxRiceBits, "the model's gap code");
  const uint64_t size_bits = reader.Varint(0, kMaxRiceBits, "the model's size code");
  BitString code;
  code.size = reader.Varint(0, 64 * kModelWeights, "the model's length");
  code.words = reader.Bits(code.size);

  std::vector<int8_t> weights(kModelWeights);
  for (uint64_t i = 0, index = 0; i < count && reader.status().ok(); ++i, ++index) {
    index += code.TakeRice(gap_bits);
    const int sign = code.Take() ? -1 : 1;
    const uint64_t size = code.TakeRice(size_bits) + 1;
    reader.Require(index < kModelWeights && size <= kMaxWeight, "a model weight");
    if (reader.status().ok()) weights[index] = static_cast<int8_t>(sign * static_cast<int>(size));
  }
  reader.Require(code.taken == code.size, "the model's length");
  return weights;
}

}  // namespace plbf
