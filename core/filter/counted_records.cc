#include "core/filter/counted_records.h"

#include <optional>

#include "core/plan/segments.h"

namespace plbf {

absl::Status CountedRecords::Append(const std::vector<Record>& records) {
  std::optional<uint32_t> counted_in;
  for (size_t i = 0; i < records.size(); ++i) {
    if (i == 0 || records[i].hash != records[i - 1].hash) {
      ++distinct_keys_;
      ++keys_by_level_[LevelOf(records[i].hash)];
      counted_in.reset();
    }
    if (records[i].stray()) {
      ++stray_keys_;
      continue;
    }
    const uint32_t segment = SegmentOf(records[i].score, keys_.size());
    if (std::exchange(counted_in, segment) != segment) ++keys_[segment];
  }
  return records_.AppendBucket(records);
}

}  // namespace plbf
