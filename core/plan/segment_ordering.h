#ifndef PLBF_CORE_PLAN_SEGMENT_ORDERING_H_
#define PLBF_CORE_PLAN_SEGMENT_ORDERING_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/plan/region_table.h"
#include "core/plan/shares.h"

namespace plbf {

enum class Arrangement {
  kByScore,
  // By score, with neighbours pooled until the ratio of keys to non-keys never falls (isotonic
  // regression). This removes the noise from a sparse sample, if higher scores do mean more keys.
  kByScorePooled,
  // By the ratio of keys to non-keys. That ratio then never falls, so the fast searches are exact
  // on any histogram.
  kByRatio,
};

// A histogram's segments in the order in which they are cut into regions.
//
// Each "place" in the order holds one or more segments. An empty segment has no place of its own,
// and joins its nearest occupied neighbour. So a score that drifts just past a border stays in its
// region, even if all scores lie on borders.
class SegmentOrdering {
 public:
  // `pseudo_non_keys` is a pseudocount: that many extra non-keys are distributed like the keys, so
  // that a gap in the sample is not taken as certain. There must be at least one key and one
  // non-key.
  SegmentOrdering(std::span<const uint64_t> keys, std::span<const uint64_t> non_keys,
                  double pseudo_non_keys, Arrangement arrangement);

  // The shares of each place.
  std::span<const Shares> shares() const { return shares_; }

  // Region r takes the places in [borders[r], borders[r + 1]).
  RegionTable Cut(std::span<const uint32_t> borders) const;

 private:
  void PlaceEmptySegments();

  std::vector<Shares> shares_;
  std::vector<uint32_t> place_of_segment_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_SEGMENT_ORDERING_H_
