#ifndef PLBF_CORE_KEYS_RANDOM_H_
#define PLBF_CORE_KEYS_RANDOM_H_

#include <cstdint>

#include "core/keys/key_hash.h"

namespace plbf {

// SplitMix64. A seed gives the same numbers with every standard library, which <random>'s
// distributions do not promise.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(Mix(seed)) {}

  uint64_t Next() { return Mix(state_ += kGoldenStep); }
  uint64_t Below(uint64_t bound) { return ScaleTo(Next(), bound); }
  // In [0, 1).
  double Fraction() { return static_cast<double>(Next() >> 11) * 0x1p-53; }

 private:
  uint64_t state_;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_RANDOM_H_
