#include "core/plan/ideal_rates.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace plbf {

IdealRates::IdealRates(Goal goal) : goal_(goal), log_cap_(std::log2(goal.cap)) {}

double IdealRates::Solve(std::span<const Shares> regions) {
  Shares capped;
  ranked_.clear();
  for (const Shares& region : regions) {
    if (region.keys <= 0) continue;
    if (region.non_keys > 0) {
      ranked_.push_back({.shares = region, .log_ratio = std::log2(region.ratio())});
    } else {
      capped += region;
    }
  }
  std::sort(ranked_.begin(), ranked_.end(),
            [](const Ranked& a, const Ranked& b) { return a.log_ratio < b.log_ratio; });
  double keys = 0;
  double divergence = 0;
  for (Ranked& region : ranked_) {
    region.keys_so_far = keys += region.shares.keys;
    region.divergence_so_far = divergence += region.shares.keys * region.log_ratio;
  }

  const bool for_fpr = goal_.kind == Goal::Kind::kFpr;
  const auto capped_bits = [&] { return -log_cap_ * capped.keys; };
  const auto capped_fpr = [&] { return goal_.cap * capped.non_keys; };
  for (auto top = ranked_.rbegin(); top != ranked_.rend(); ++top) {
    log_scale_ = for_fpr
                     ? std::log2((goal_.value - capped_fpr()) / top->keys_so_far)
                     : (capped_bits() - goal_.value - top->divergence_so_far) / top->keys_so_far;
    if (log_scale_ + top->log_ratio < log_cap_) {
      return for_fpr ? capped_bits() - top->keys_so_far * log_scale_ - top->divergence_so_far
                     : capped_fpr() + top->keys_so_far * std::exp2(log_scale_);
    }
    capped += top->shares;
  }
  log_scale_ = std::numeric_limits<double>::infinity();
  return for_fpr ? capped_bits() : capped_fpr();
}

double IdealRates::RateOf(Shares region) const {
  if (region.keys <= 0) return 0;
  if (region.non_keys <= 0) return goal_.cap;
  return std::min(goal_.cap, std::exp2(log_scale_) * region.ratio());
}

}  // namespace plbf
