#ifndef PLBF_BENCH_BASELINES_H_
#define PLBF_BENCH_BASELINES_H_

// The filters that the PLBF paper compares with. Each is tuned on the sample for `bits` of Bloom
// filters, is really built, and returns its rate on the unseen non-keys.

#include <cstdint>
#include <vector>

#include "core/keys/key_hash.h"
#include "plbf/plan.h"

namespace plbf {

struct ScoredKey {
  KeyHash hash;
  uint32_t segment = 0;
};

struct ScoredData {
  std::vector<ScoredKey> keys;
  std::vector<ScoredKey> unseen;
  Histogram sample;  // Of all keys, and the non-keys that did not train the model.
};

double BloomFpr(const ScoredData& data, double bits);

// Kraska et al.: all above one threshold passes, and a Bloom filter holds the keys below it.
double SingleThresholdFpr(const ScoredData& data, double bits);

// Mitzenmacher: the same, behind a Bloom filter of all keys.
double SandwichedFpr(const ScoredData& data, double bits);

// Dai and Shrivastava: one bit array, and a probe fewer in each higher group of scores.
double AdaBfFpr(const ScoredData& data, double bits);

// Vaidya et al.: five intervals of scores, with rates from the sample that chose them.
double PublishedPlbfFpr(const ScoredData& data, double bits);

}  // namespace plbf

#endif  // PLBF_BENCH_BASELINES_H_
