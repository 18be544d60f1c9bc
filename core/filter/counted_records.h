#ifndef PLBF_CORE_FILTER_COUNTED_RECORDS_H_
#define PLBF_CORE_FILTER_COUNTED_RECORDS_H_

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/key_reader.h"
#include "core/filter/listing_set.h"
#include "core/filter/record_set.h"
#include "core/filter/scratch.h"
#include "core/keys/levels.h"
#include "core/keys/listing.h"

namespace plbf {

// A filter's distinct records and its listings, and the key counts that the planner needs. It holds
// no raw keys.
class CountedRecords {
 public:
  static absl::StatusOr<CountedRecords> Open(uint32_t segments, Sources sources,
                                             const ScratchFactory& new_scratch);

  // The hashes must ascend. A hash that is only remembered as removed has no records.
  absl::Status Add(const ListedKey& key);

  // Call it after the last key.
  absl::Status Flush();

  const ListingSet& listings() const { return listings_; }

  // A key with two scores has two records.
  const RecordSet& records() const { return records_; }
  uint64_t distinct_keys() const { return distinct_keys_; }
  uint64_t stray_keys() const { return stray_keys_; }
  // The number of keys in each segment, excluding strays.
  const std::vector<uint64_t>& keys() const { return keys_; }
  // Includes strays. It has a meaning only for a hierarchical key type.
  const LevelCounts& keys_by_level() const { return keys_by_level_; }

 private:
  CountedRecords(uint32_t segments, RecordSet records, ListingSet listings)
      : records_(std::move(records)), listings_(std::move(listings)), keys_(segments) {}

  RecordSet records_;
  std::vector<Record> unwritten_;
  ListingSet listings_;
  uint64_t distinct_keys_ = 0;
  uint64_t stray_keys_ = 0;
  std::vector<uint64_t> keys_;
  LevelCounts keys_by_level_{};
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_COUNTED_RECORDS_H_
