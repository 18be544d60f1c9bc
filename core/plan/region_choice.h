#ifndef PLBF_CORE_PLAN_REGION_CHOICE_H_
#define PLBF_CORE_PLAN_REGION_CHOICE_H_

#include <cstdint>
#include <functional>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/plan/non_key_sample.h"
#include "core/plan/real_rates.h"
#include "core/plan/region_table.h"
#include "core/plan/segment_ordering.h"
#include "plbf/plan.h"

namespace plbf {

// Returns the bytes that a filter with these regions stores besides its backup filters.
using Overhead = std::function<uint64_t(const RegionTable&)>;

struct RegionChoice {
  RegionTable table;
  Order order = Order::kScore;
};

// Chooses the regions, and also the order and the number of regions if the options leave them open.
//
// Under the guarded estimate the candidates are compared by cross-validation, and under the plain
// estimate on the sample itself. Candidates are found by fast PLBF#. The algorithm named in the
// options then runs once, for the winner.
//
//   RegionChooser chooser(key_counts, options, overhead, stop);
//   absl::StatusOr<RegionChoice> choice = chooser.Choose({sample.for_regions});
class RegionChooser {
 public:
  // If `overhead` is null, only the backup filters' size counts. `keys` must outlive the chooser.
  RegionChooser(std::span<const uint64_t> keys, const PlanOptions& options, Overhead overhead,
                std::stop_token stop);

  // Choose() and Forecast() fail only if a stop is requested.
  absl::StatusOr<RegionChoice> Choose(const TrafficKinds& non_keys) const;
  // Returns the expected cost of the best candidate, for comparing one scorer with another.
  absl::StatusOr<Cost> Forecast(const TrafficKinds& non_keys) const;

  // Returns the rates that a plan reports, given the number of keys in each region. Strays are
  // treated as one more region, which all non-keys reach.
  Rates Rate(const RegionTable& table, std::span<const double> region_keys,
             const TrafficKinds& non_keys, double stray_keys = 0) const;

 private:
  struct Candidate {
    Arrangement arrangement = Arrangement::kByScore;
    uint32_t regions = 1;
    Cost cost;
  };

  std::vector<Arrangement> Arrangements() const;
  std::vector<uint32_t> RegionCounts() const;
  absl::StatusOr<Candidate> BestCandidate(const TrafficKinds& non_keys) const;
  absl::StatusOr<Candidate> BestRegionCount(Arrangement arrangement,
                                            const TrafficKinds& non_keys) const;
  absl::StatusOr<std::vector<RegionTable>> FindTables(const TrafficKinds& non_keys,
                                                      Arrangement arrangement,
                                                      std::span<const uint32_t> region_counts,
                                                      Algorithm algorithm) const;
  Cost RealCost(const RegionTable& table, const TrafficKinds& non_keys) const;

  std::span<const uint64_t> keys_;
  double key_total_;
  PlanOptions options_;
  Overhead overhead_;
  std::stop_token stop_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REGION_CHOICE_H_
