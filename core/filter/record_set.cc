#include "core/filter/record_set.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/keys/hash_sort.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr uint64_t kBucketRecords = uint64_t{1} << 16;
constexpr uint64_t kMaxBuckets = 2048;
// A bucket is written to scratch space in runs of this many records, so that all buffers together
// take at most 48 MiB.
constexpr size_t kRunRecords = 1024;

void SortDistinct(std::vector<Record>& records) {
  SortByHash(records, [](const Record& record) { return record.hash.high; });
  records.erase(std::unique(records.begin(), records.end()), records.end());
}

}  // namespace

absl::Status RecordSet::AppendBucket(const std::vector<Record>& records) {
  PLBF_RETURN_IF_ERROR(scratch_->Append(std::as_bytes(std::span(records))));
  ends_.push_back(scratch_->size());
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Record>> RecordSet::ReadBucket(size_t bucket) const {
  const uint64_t begin = bucket == 0 ? 0 : ends_[bucket - 1];
  std::vector<Record> records((ends_[bucket] - begin) / sizeof(Record));
  PLBF_RETURN_IF_ERROR(scratch_->Read(begin, std::as_writable_bytes(std::span(records))));
  return records;
}

size_t RecordSorter::BucketsFor(uint64_t records) {
  return std::min(records / kBucketRecords + 1, kMaxBuckets);
}

RecordSorter::RecordSorter(size_t buckets, std::unique_ptr<Scratch> scratch)
    : scratch_(std::move(scratch)), buckets_(buckets) {}

absl::Status RecordSorter::Add(const Record& record) {
  Bucket& bucket = buckets_[ScaleTo(record.hash.high, buckets_.size())];
  bucket.waiting.push_back(record);
  return bucket.waiting.size() < kRunRecords ? absl::OkStatus() : WriteRun(bucket);
}

absl::Status RecordSorter::Flush() {
  for (Bucket& bucket : buckets_) {
    PLBF_RETURN_IF_ERROR(WriteRun(bucket));
    bucket.waiting.shrink_to_fit();
  }
  return absl::OkStatus();
}

absl::Status RecordSorter::WriteRun(Bucket& bucket) {
  bucket.runs.push_back({scratch_->size(), bucket.waiting.size()});
  PLBF_RETURN_IF_ERROR(scratch_->Append(std::as_bytes(std::span(bucket.waiting))));
  bucket.waiting.clear();
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Record>> RecordSorter::TakeBucket(size_t bucket) {
  Bucket taken = std::exchange(buckets_[bucket], {});
  std::vector<Record> records = std::move(taken.waiting);
  records.reserve(
      std::min<size_t>(records.size() + kRunRecords * taken.runs.size(), 4 * kBucketRecords));
  // All duplicates of a key land in one bucket, so they are removed while reading, to bound memory.
  size_t deduplicate_at = 4 * kBucketRecords;
  for (const Run& run : taken.runs) {
    records.resize(records.size() + run.records);
    PLBF_RETURN_IF_ERROR(
        scratch_->Read(run.offset, std::as_writable_bytes(std::span(records).last(run.records))));
    if (records.size() >= deduplicate_at) {
      SortDistinct(records);
      deduplicate_at = std::max(deduplicate_at, 4 * records.size());
    }
  }
  SortDistinct(records);
  return records;
}

}  // namespace plbf
