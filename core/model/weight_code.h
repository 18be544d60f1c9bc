// How the model's weights are stored. Only the few non-zero weights take space. Each is stored as
// the number of zeros before it, its sign, and its magnitude minus one. Both numbers are
// Rice-coded.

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
// Always returns kModelWeights weights.
std::vector<int8_t> ReadWeights(ByteReader& reader);

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_WEIGHT_CODE_H_
