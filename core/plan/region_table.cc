#include "core/plan/region_table.h"

#include <algorithm>
#include <utility>

#include "core/plan/options.h"
#include "core/plan/segments.h"

namespace plbf {

RegionTable::RegionTable(std::vector<uint16_t> region_of_segment)
    : regions_(*std::max_element(region_of_segment.begin(), region_of_segment.end()) + 1U) {
  if (learned()) region_of_segment_ = std::move(region_of_segment);
}

std::vector<double> RegionTable::Gather(std::span<const uint64_t> counts) const {
  std::vector<double> sums(regions_);
  for (uint32_t segment = 0; segment < counts.size(); ++segment) {
    sums[learned() ? RegionOf(segment) : 0] += static_cast<double>(counts[segment]);
  }
  return sums;
}

std::vector<Region> RegionTable::Describe() const {
  std::vector<Region> regions(regions_);
  for (uint32_t begin = 0, end = 0; begin < segments(); begin = end) {
    end = RunEnd(begin);
    regions[RegionOf(begin)].score_ranges.push_back(
        {SegmentBorder(begin, segments()), SegmentBorder(end, segments())});
  }
  return regions;
}

void RegionTable::Write(ByteWriter& writer) const {
  writer.Varint(segments());
  for (uint32_t begin = 0, end = 0; begin < segments(); begin = end) {
    end = RunEnd(begin);
    writer.Varint(end - begin);
    writer.Varint(RegionOf(begin));
  }
}

RegionTable RegionTable::Read(ByteReader& reader) {
  const uint64_t segments = reader.Varint(1, kMaxSegments, "the segment count");
  std::vector<uint16_t> table;
  while (table.size() < segments && reader.status().ok()) {
    const uint64_t run = reader.Varint(1, segments - table.size(), "a run of segments");
    table.insert(table.end(), run, reader.Varint(0, kMaxRegions - 1, "a region's number"));
  }
  return reader.status().ok() ? RegionTable(std::move(table)) : RegionTable();
}

uint32_t RegionTable::RunEnd(uint32_t begin) const {
  uint32_t end = begin + 1;
  while (end < segments() && RegionOf(end) == RegionOf(begin)) ++end;
  return end;
}

}  // namespace plbf
