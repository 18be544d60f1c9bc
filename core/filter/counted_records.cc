#include "core/filter/counted_records.h"

#include <optional>

#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<CountedRecords> CountedRecords::Open(uint32_t segments, Sources sources,
                                                    const ScratchFactory& new_scratch) {
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> records, new_scratch());
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> listings, new_scratch());
  return CountedRecords(segments, RecordSet(std::move(records)),
                        ListingSet(std::move(sources), std::move(listings)));
}

absl::Status CountedRecords::Add(const ListedKey& key) {
  constexpr size_t kBucketRecords = size_t{1} << 16;
  if (!key.records.empty()) {
    ++distinct_keys_;
    ++keys_by_level_[LevelOf(key.hash)];
  }
  std::optional<uint32_t> counted_in;
  for (const Record& record : key.records) {
    unwritten_.push_back(record);
    if (record.stray()) {
      ++stray_keys_;
      continue;
    }
    const uint32_t segment = SegmentOf(record.score, keys_.size());
    if (std::exchange(counted_in, segment) != segment) ++keys_[segment];
  }
  if (unwritten_.size() >= kBucketRecords) {
    PLBF_RETURN_IF_ERROR(records_.AppendBucket(unwritten_));
    unwritten_.clear();
  }
  return listings_.Add(key.hash, key.listing);
}

absl::Status CountedRecords::Flush() {
  PLBF_RETURN_IF_ERROR(records_.AppendBucket(std::exchange(unwritten_, {})));
  return listings_.Flush();
}

}  // namespace plbf
