#ifndef PLBF_CORE_FILTER_RECORD_SET_H_
#define PLBF_CORE_FILTER_RECORD_SET_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/scratch.h"
#include "core/keys/key_hash.h"

namespace plbf {

// The score of a stray: a key that was added under another model, and so cannot be scored.
inline constexpr double kNoScore = -1;

// A key's hash and score, which is all that is kept of the key once it is scored.
struct Record {
  bool operator==(const Record&) const = default;
  bool operator<(const Record& other) const {
    return std::tie(hash.high, hash.low, score) <
           std::tie(other.hash.high, other.hash.low, other.score);
  }

  bool stray() const { return score == kNoScore; }

  KeyHash hash;
  double score = 0;
};

// Distinct records in ascending order, kept in scratch space as buckets that each fit in memory.
class RecordSet {
 public:
  explicit RecordSet(std::unique_ptr<Scratch> scratch) : scratch_(std::move(scratch)) {}

  absl::Status AppendBucket(const std::vector<Record>& records);

  uint64_t size() const { return scratch_->size() / sizeof(Record); }
  size_t buckets() const { return ends_.size(); }
  absl::StatusOr<std::vector<Record>> ReadBucket(size_t bucket) const;

 private:
  std::unique_ptr<Scratch> scratch_;
  std::vector<uint64_t> ends_;  // The end offset of each bucket in `scratch_`.
};

// Sorts any number of records in bounded memory. Hashes are uniform, so their top bits partition
// the records into buckets of equal size, and no merge is needed. Sorters with the same number of
// buckets put a given hash in the same bucket.
class RecordSorter {
 public:
  static size_t BucketsFor(uint64_t records);

  RecordSorter(size_t buckets, std::unique_ptr<Scratch> scratch);

  absl::Status Add(const Record& record);

  // Frees the memory of the records that wait for their run to fill.
  absl::Status Flush();
  // Returns the bucket's records, sorted and without duplicates. Threads may take different buckets
  // in parallel.
  absl::StatusOr<std::vector<Record>> TakeBucket(size_t bucket);

 private:
  struct Run {
    uint64_t offset = 0;
    size_t records = 0;
  };

  struct Bucket {
    std::vector<Record> waiting;
    std::vector<Run> runs;
  };

  absl::Status WriteRun(Bucket& bucket);

  std::unique_ptr<Scratch> scratch_;
  std::vector<Bucket> buckets_;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_RECORD_SET_H_
