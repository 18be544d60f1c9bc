#ifndef PLBF_CORE_FILTER_NON_KEY_ROLE_H_
#define PLBF_CORE_FILTER_NON_KEY_ROLE_H_

#include "core/keys/key_hash.h"
#include "core/plan/non_key_sample.h"

namespace plbf {

// With the built-in model, each non-key is used for one purpose only. A model scores its own
// training non-keys too low, so those cannot estimate the rate. The hash picks the role, so
// duplicates get the same role.
enum class NonKeyRole {
  kTraining,
  kValidation,  // Chooses the model's size and the regions.
  kRateEstimation,
};

inline constexpr double kShareForTraining = 0.6;

inline NonKeyRole RoleOf(KeyHash non_key) {
  const double draw = static_cast<double>(non_key.low) * 0x1p-64;
  if (draw < kShareForTraining) return NonKeyRole::kTraining;
  return draw < kShareForTraining + (1 - kShareForTraining) * kShareForRegions
             ? NonKeyRole::kValidation
             : NonKeyRole::kRateEstimation;
}

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_NON_KEY_ROLE_H_
