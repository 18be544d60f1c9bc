#include "core/plan/region_search.h"

#include <algorithm>
#include <limits>

#include "core/plan/split_table.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Every region but the last needs a segment with non-keys.
uint32_t MaxFeasibleRegions(const ShareSums& sums) {
  uint32_t regions = 1;
  for (size_t end = 1; end < sums.size(); ++end) {
    if (sums.Between(end - 1, end).non_keys > 0) ++regions;
  }
  return regions;
}

// The original algorithm (kPlbf) ignores the contents of `table`, and refills it for every start.
absl::StatusOr<Borders> TryEveryLastRegion(const ShareSums& sums, uint32_t regions, Goal goal,
                                           Algorithm algorithm, SplitTable& table,
                                           const std::stop_token& stop) {
  const auto segments = static_cast<uint32_t>(sums.size());
  Borders best = {0, segments};
  if (regions == 1) return best;

  double least_cost = std::numeric_limits<double>::infinity();
  IdealRates rates(goal);
  Borders borders(regions + 1, segments);
  std::vector<Shares> shares(regions);
  for (uint32_t start = regions - 1; start < segments && !stop.stop_requested(); ++start) {
    if (algorithm == Algorithm::kPlbf) {
      PLBF_ASSIGN_OR_RETURN(table, SplitTable::Fill(sums, start, regions - 1, algorithm, stop));
    }
    borders[regions - 1] = start;
    if (!table.Trace(std::span(borders).first(regions))) continue;
    for (uint32_t r = 0; r < regions; ++r) shares[r] = sums.Between(borders[r], borders[r + 1]);
    const double cost = rates.Solve(shares);
    if (cost < least_cost) {
      least_cost = cost;
      best = borders;
    }
  }
  PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
  return best;
}

}  // namespace

absl::StatusOr<std::vector<Borders>> FindRegions(const ShareSums& sums,
                                                 std::span<const uint32_t> region_counts, Goal goal,
                                                 Algorithm algorithm, const std::stop_token& stop) {
  const uint32_t most = std::min(region_counts.back(), MaxFeasibleRegions(sums));
  const size_t shared_rows = algorithm == Algorithm::kPlbf || most == 1 ? 0 : sums.size() - 1;
  PLBF_ASSIGN_OR_RETURN(SplitTable table,
                        SplitTable::Fill(sums, shared_rows, most - 1, algorithm, stop));
  std::vector<Borders> found;
  for (const uint32_t regions : region_counts) {
    PLBF_ASSIGN_OR_RETURN(found.emplace_back(), TryEveryLastRegion(sums, std::min(regions, most),
                                                                   goal, algorithm, table, stop));
    if (regions >= most) break;
  }
  found.resize(region_counts.size(), Borders(found.back()));
  return found;
}

}  // namespace plbf
