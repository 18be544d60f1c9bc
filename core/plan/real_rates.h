// Rates for given regions, at the prices of the backups that will be built.

#ifndef PLBF_CORE_PLAN_REAL_RATES_H_
#define PLBF_CORE_PLAN_REAL_RATES_H_

#include <compare>
#include <span>
#include <vector>

#include "core/backup/backup_filter.h"
#include "core/plan/ideal_rates.h"
#include "plbf/plan.h"

namespace plbf {

struct RegionLoad {
  double keys = 0;  // A count.
  double non_key_share = 0;
};

enum class BloomPricing {
  kAsBuilt,
  kByFormula,  // The paper's log2(e) log2(1 / f) bits a key, which needs fractional probes.
};

// Lower is better: the rate decides until it is sufficient, and then the size.
struct Cost {
  auto operator<=>(const Cost&) const = default;

  double excess_log_fpr = 0;
  double bits = 0;
};

struct Rates {
  std::vector<double> requested_fprs;  // What to ask each backup for.
  std::vector<BackupPrice> backups;    // What each will then be.
  double backup_bits = 0;
  double expected_fpr = 0;
  // False if even the highest rates allowed, which these then are, pass the budget.
  bool fits = true;
  Cost cost;
};

// `overhead_bits` is what is stored beside the backups. It counts in the cost and against a budget.
Rates SetRates(std::span<const RegionLoad> regions, const PlanOptions& options,
               BloomPricing pricing, double overhead_bits);

// The options' target in the terms of the search for regions.
Goal IdealGoal(const PlanOptions& options, double keys, double overhead_bits);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REAL_RATES_H_
