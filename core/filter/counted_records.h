#ifndef PLBF_CORE_FILTER_COUNTED_RECORDS_H_
#define PLBF_CORE_FILTER_COUNTED_RECORDS_H_

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/filter/record_set.h"
#include "core/filter/scratch.h"
#include "core/keys/levels.h"

namespace plbf {

// A filter's distinct records, and the key counts that the planner needs. It holds no raw keys.
class CountedRecords {
 public:
  CountedRecords(uint32_t segments, std::unique_ptr<Scratch> scratch)
      : records_(std::move(scratch)), keys_(segments) {}

  // Records must ascend from call to call, and all records of one hash must come in the same call.
  absl::Status Append(const std::vector<Record>& records);

  // A key with two scores has two records.
  const RecordSet& records() const { return records_; }
  uint64_t distinct_keys() const { return distinct_keys_; }
  uint64_t stray_keys() const { return stray_keys_; }
  // The number of keys in each segment, excluding strays.
  const std::vector<uint64_t>& keys() const { return keys_; }
  // Includes strays. It has a meaning only for a hierarchical key type.
  const LevelCounts& keys_by_level() const { return keys_by_level_; }

 private:
  RecordSet records_;
  uint64_t distinct_keys_ = 0;
  uint64_t stray_keys_ = 0;
  std::vector<uint64_t> keys_;
  LevelCounts keys_by_level_{};
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_COUNTED_RECORDS_H_
