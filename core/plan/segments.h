// The score range [0, 1], cut into equal segments (low, high]. 0 belongs to the first.

#ifndef PLBF_CORE_PLAN_SEGMENTS_H_
#define PLBF_CORE_PLAN_SEGMENTS_H_

#include <algorithm>
#include <cstdint>

namespace plbf {

inline constexpr uint32_t kDefaultSegments = 1000;
inline constexpr uint32_t kMaxSegments = 1'000'000;

// The upper end of segment `index - 1`.
inline double SegmentBorder(uint32_t index, uint32_t segments) {
  return static_cast<double>(index) / segments;
}

// `score` must be in [0, 1]. The result is monotone in the score, and is the same on every CPU.
inline uint32_t SegmentOf(double score, uint32_t segments) {
  // The product is rounded, so the score is compared with the nearest border itself.
  const auto nearest_border = static_cast<uint32_t>(2 * score * segments + 1) / 2;
  return score > SegmentBorder(nearest_border, segments) ? nearest_border
                                                         : std::max(nearest_border, 1U) - 1;
}

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_SEGMENTS_H_
