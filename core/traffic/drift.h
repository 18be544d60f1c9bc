// Decides whether recent traffic misses a target beyond chance, and since when.
//
// A non-key in a region with rate f passes with chance f. So the traffic's rate is the mean of f
// over its non-keys. That mean shows drift long before enough false positives have been counted,
// and repeating known false positives does not raise it.
//
// The test is a CUSUM test that assumes no distribution. For a limit L and a stake s below 1, the
// evidence of a run of non-keys is
//
//   the sum of log(1 + s (f / L - 1)).
//
// If the mean of f is at most L, the evidence ever reaches e with a chance of at most exp(-e), by
// Ville's inequality. The run with the most evidence starts where the traffic changed.

#ifndef PLBF_CORE_TRAFFIC_DRIFT_H_
#define PLBF_CORE_TRAFFIC_DRIFT_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace plbf {

// A rate up to this many times the target counts as meeting it.
inline constexpr double kRateTolerance = 1.05;

// `regions` has the region of each distinct non-key, oldest first, and `rates` has each region's
// rate. Returns how many of the newest non-keys are over the target, or 0 if there is no such run.
size_t FindDrift(std::span<const uint16_t> regions, std::span<const double> rates, double target);

// Whether the non-keys that are counted by region are, as a whole, over the target.
bool IsOverTarget(std::span<const double> counts, std::span<const double> rates, double target);

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_DRIFT_H_
