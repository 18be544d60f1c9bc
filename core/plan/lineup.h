#ifndef PLBF_CORE_PLAN_LINEUP_H_
#define PLBF_CORE_PLAN_LINEUP_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/plan/region_table.h"
#include "core/plan/shares.h"

namespace plbf {

enum class Arrangement {
  kByScore,
  // By score, with neighbours pooled until keys per non-key never fall (isotonic regression).
  // This takes the noise out of a sparse sample, if higher scores do mean more keys.
  kByScorePooled,
  // By keys per non-key. These then never fall, so the fast searches are exact on any histogram.
  kByRatio,
};

// A histogram's segments in the order in which they are cut into regions.
//
// An empty segment has no place of its own, and goes with its nearest occupied neighbour. So a
// score that drifts just past a border stays in its region, even if all scores lie on borders.
class Lineup {
 public:
  // `made_up_non_keys` more are spread like the keys, so that no gap in a sample looks certain.
  // There must be at least one key and one non-key.
  Lineup(std::span<const uint64_t> keys, std::span<const uint64_t> non_keys,
         double made_up_non_keys, Arrangement arrangement);

  // By place.
  std::span<const Shares> shares() const { return shares_; }

  // Region r takes the places in [borders[r], borders[r + 1]).
  RegionTable Cut(std::span<const uint32_t> borders) const;

 private:
  void PlaceEmptySegments();

  std::vector<Shares> shares_;
  std::vector<uint32_t> place_of_segment_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_LINEUP_H_
