#include "core/plan/shares.h"

#include <numeric>

namespace plbf {
namespace {

// Knuth's two-sum: adds `term` to `rounded`, and the rounding error to `error`.
void AddExactly(double term, double& rounded, double& error) {
  const double sum = rounded + term;
  const double taken = sum - rounded;
  error += (rounded - (sum - taken)) + (term - taken);
  rounded = sum;
}

}  // namespace

double Total(std::span<const uint64_t> counts) {
  return static_cast<double>(std::accumulate(counts.begin(), counts.end(), __uint128_t{0}));
}

ShareSums::ShareSums(std::span<const Shares> segments) : sums_(segments.size() + 1) {
  Sum sum;
  for (size_t i = 0; i < segments.size(); ++i) {
    AddExactly(segments[i].keys, sum.rounded.keys, sum.error.keys);
    AddExactly(segments[i].non_keys, sum.rounded.non_keys, sum.error.non_keys);
    sums_[i + 1] = sum;
  }
}

}  // namespace plbf
