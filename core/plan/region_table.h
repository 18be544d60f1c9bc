#ifndef PLBF_CORE_PLAN_REGION_TABLE_H_
#define PLBF_CORE_PLAN_REGION_TABLE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "plbf/plan.h"

namespace plbf {

// Maps each segment to its region.
class RegionTable {
 public:
  // One region of one segment, as in an unlearned filter.
  RegionTable() = default;
  // Regions must be numbered from 0, with no gap. A single region is stored as the default table.
  explicit RegionTable(std::vector<uint16_t> region_of_segment);

  uint32_t segments() const { return static_cast<uint32_t>(region_of_segment_.size()); }
  uint32_t regions() const { return regions_; }
  bool learned() const { return regions_ > 1; }
  uint32_t RegionOf(uint32_t segment) const { return region_of_segment_[segment]; }

  // Adds up a histogram by region.
  std::vector<double> Gather(std::span<const uint64_t> counts) const;
  // Returns the regions, with only their score ranges set.
  std::vector<Region> Describe() const;

  void Write(ByteWriter& writer) const;
  static RegionTable Read(ByteReader& reader);

 private:
  // Returns the first segment after `begin` that is in another region.
  uint32_t RunEnd(uint32_t begin) const;

  std::vector<uint16_t> region_of_segment_ = {0};
  uint32_t regions_ = 1;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_REGION_TABLE_H_
