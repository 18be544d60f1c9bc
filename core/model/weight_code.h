// How the model's weights are stored. Few are not zero, and only those take space: each is the
// number of zeros before it, its sign, and its size less one, the numbers in Rice codes.

#ifndef PLBF_CORE_MODEL_WEIGHT_CODE_H_
#define PLBF_CORE_MODEL_WEIGHT_CODE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"

namespace plbf {

inline constexpr int kMaxWeight = 31;

void WriteWeights(std::span<const int8_t> weights, ByteWriter& writer);
// Always gives kModelWeights of them.
std::vector<int8_t> ReadWeights(ByteReader& reader);

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_WEIGHT_CODE_H_
