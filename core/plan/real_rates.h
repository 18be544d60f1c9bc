// Chooses the rates for given regions, using the real sizes of the backup filters.

#ifndef PLBF_CORE_PLAN_REAL_RATES_H_
#define PLBF_CORE_PLAN_REAL_RATES_H_

#include <compare>
#include <cstdint>
#include <span>
#include <vector>

#include "core/backup/backup_filter.h"
#include "core/plan/ideal_rates.h"
#include "core/plan/region_table.h"
#include "plbf/plan.h"

namespace plbf {

struct RegionLoad {
  double keys = 0;  // A count, not a share.
  double non_key_share = 0;
};

enum class BloomPricing {
  kAsBuilt,
  kByFormula,  // The paper's log2(e) log2(1 / f) bits per key, which assumes fractional probes.
};

// Lower is better. Costs are compared by rate until the rate is sufficient, and then by size.
struct Cost {
  auto operator<=>(const Cost&) const = default;

  double excess_log_fpr = 0;
  double bits = 0;
};

struct Rates {
  std::vector<double> requested_fprs;  // The rate to request from each backup filter.
  std::vector<BackupPrice> backups;    // The size and rate that each will really have.
  double backup_bits = 0;
  double expected_fpr = 0;
  // False if even the highest allowed rates exceed the budget. The fields then hold those rates.
  bool fits = true;
  Cost cost;
};

// `overhead_bits` is the size stored besides the backup filters. It counts in the cost and against
// a budget.
Rates SetRates(std::span<const RegionLoad> regions, const PlanOptions& options,
               BloomPricing pricing, double overhead_bits);

// The overall rate on a histogram of non-keys. A rate beyond the table's regions is that of the
// strays.
double RateOn(std::span<const uint64_t> non_keys, Estimate estimate, const RegionTable& table,
              const Rates& rates);

// The first part of the cost of a plan with this rate.
double ExcessLogFpr(double fpr, const PlanOptions& options);

// Converts the options' target to a goal for the region search.
Goal IdealGoal(const PlanOptions& options, double keys, double overhead_bits);

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REAL_RATES_H_
