#include "core/plan/segment_ordering.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace plbf {
namespace {

constexpr uint32_t kNoPlace = std::numeric_limits<uint32_t>::max();

}  // namespace

SegmentOrdering::SegmentOrdering(std::span<const uint64_t> keys, std::span<const uint64_t> non_keys,
                                 double pseudo_non_keys, Arrangement arrangement)
    : place_of_segment_(keys.size(), kNoPlace) {
  const double per_key = 1 / Total(keys);
  const double per_non_key = 1 / (Total(non_keys) + pseudo_non_keys);
  const auto shares_of = [&](uint32_t segment) {
    const double key_share = static_cast<double>(keys[segment]) * per_key;
    const double count = static_cast<double>(non_keys[segment]) + pseudo_non_keys * key_share;
    return Shares{key_share, count * per_non_key};
  };

  std::vector<uint32_t> occupied;
  occupied.reserve(keys.size());
  for (uint32_t segment = 0; segment < keys.size(); ++segment) {
    if (keys[segment] > 0 || non_keys[segment] > 0) occupied.push_back(segment);
  }
  if (arrangement == Arrangement::kByRatio) {
    std::vector<double> ratios(keys.size());
    for (const uint32_t segment : occupied) ratios[segment] = shares_of(segment).ratio();
    std::stable_sort(occupied.begin(), occupied.end(),
                     [&](uint32_t a, uint32_t b) { return ratios[a] < ratios[b]; });
  }

  std::vector<uint32_t> place_ends;  // Indexes into `occupied`.
  place_ends.reserve(occupied.size());
  shares_.reserve(occupied.size());
  for (uint32_t i = 0; i < occupied.size(); ++i) {
    Shares shares = shares_of(occupied[i]);
    while (arrangement == Arrangement::kByScorePooled && !shares_.empty() &&
           shares_.back().ratio() >= shares.ratio() * (1 - 1e-9)) {
      shares += shares_.back();
      shares_.pop_back();
      place_ends.pop_back();
    }
    shares_.push_back(shares);
    place_ends.push_back(i + 1);
  }

  uint32_t place = 0;
  for (size_t i = 0; i < occupied.size(); ++i) {
    if (i == place_ends[place]) ++place;
    place_of_segment_[occupied[i]] = place;
  }
  PlaceEmptySegments();
}

void SegmentOrdering::PlaceEmptySegments() {
  const auto first = place_of_segment_.begin();
  const auto last = place_of_segment_.end();
  for (auto gap = std::find(first, last, kNoPlace); gap != last;) {
    const auto end = std::find_if(gap, last, [](uint32_t place) { return place != kNoPlace; });
    const uint32_t below = gap == first ? *end : *(gap - 1);
    const uint32_t above = end == last ? below : *end;
    const auto middle = gap + (end - gap + 1) / 2;
    std::fill(gap, middle, below);
    std::fill(middle, end, above);
    gap = std::find(end, last, kNoPlace);
  }
}

RegionTable SegmentOrdering::Cut(std::span<const uint32_t> borders) const {
  std::vector<uint16_t> region_of_place(shares_.size());
  for (size_t region = 0; region + 1 < borders.size(); ++region) {
    std::fill(region_of_place.begin() + borders[region],
              region_of_place.begin() + borders[region + 1], region);
  }
  std::vector<uint16_t> table(place_of_segment_.size());
  std::transform(place_of_segment_.begin(), place_of_segment_.end(), table.begin(),
                 [&](uint32_t place) { return region_of_place[place]; });
  return RegionTable(std::move(table));
}

}  // namespace plbf
