#ifndef PLBF_CORE_PLAN_REGION_CHOICE_H_
#define PLBF_CORE_PLAN_REGION_CHOICE_H_

#include <cstdint>
#include <functional>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/plan/lineup.h"
#include "core/plan/real_rates.h"
#include "core/plan/region_table.h"
#include "plbf/plan.h"

namespace plbf {

// The bytes that a filter with these regions stores beside its backups.
using Overhead = std::function<uint64_t(const RegionTable&)>;

struct RegionChoice {
  RegionTable table;
  Order order = Order::kScore;
};

// Chooses regions, and with them whatever the options leave open: the order, and their number.
//
// Under the guarded estimate the candidates are compared by cross-validation, and under the plain
// one on the sample itself. They are found by fast PLBF#; the algorithm that the options name then
// runs once, for the winner.
//
//   RegionChooser chooser(key_counts, options, overhead, stop);
//   absl::StatusOr<RegionChoice> choice = chooser.Choose(sample.for_regions);
class RegionChooser {
 public:
  // Without an `overhead`, the backups alone are planned. `keys` must outlive the chooser.
  RegionChooser(std::span<const uint64_t> keys, const PlanOptions& options, Overhead overhead,
                std::stop_token stop);

  // These fail only if they are stopped.
  absl::StatusOr<RegionChoice> Choose(std::span<const uint64_t> non_keys) const;
  // What the winner is likely to cost, for comparing one way of scoring with another.
  absl::StatusOr<Cost> Forecast(std::span<const uint64_t> non_keys) const;

  // The rates that a plan states, for these numbers of keys in the regions. Strays, if there are
  // any, are rated as one more region, which all non-keys reach.
  Rates Rate(const RegionTable& table, std::span<const double> region_keys,
             std::span<const uint64_t> non_keys, double stray_keys = 0) const;

 private:
  struct Candidate {
    Arrangement arrangement = Arrangement::kByScore;
    uint32_t regions = 1;
    Cost cost;
  };

  std::vector<Arrangement> Arrangements() const;
  std::vector<uint32_t> RegionCounts() const;
  absl::StatusOr<Candidate> BestCandidate(std::span<const uint64_t> non_keys) const;
  absl::StatusOr<Candidate> BestRegionCount(Arrangement arrangement,
                                            std::span<const uint64_t> non_keys) const;
  absl::StatusOr<std::vector<RegionTable>> FindTables(std::span<const uint64_t> non_keys,
                                                      Arrangement arrangement,
                                                      std::span<const uint32_t> region_counts,
                                                      Algorithm algorithm) const;
  Cost RealCost(const RegionTable& table, std::span<const uint64_t> non_keys) const;

  std::span<const uint64_t> keys_;
  double key_total_;
  PlanOptions options_;
  Overhead overhead_;
  std::stop_token stop_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REGION_CHOICE_H_
