#include "core/changes/record_file.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/frame.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kRecordsFrame = {"PLBR", "list of records"};
constexpr uint64_t kRunRecords = uint64_t{1} << 16;

static_assert(sizeof(Record) == 24, "records are stored as they lie in memory");

bool AreInOrderAndRange(std::span<const Record> records) {
  for (size_t i = 0; i < records.size(); ++i) {
    if (!IsScore(records[i].score) && !records[i].stray()) return false;
    if (i > 0 && !(records[i - 1] < records[i])) return false;
  }
  return true;
}

}  // namespace

uint64_t RecordCount(uint64_t frame_bytes) {
  return frame_bytes < kFrameBytes ? 0 : (frame_bytes - kFrameBytes) / sizeof(Record);
}

absl::Status WriteRecords(const RecordSet& records, ByteSink sink) {
  return WriteFrame(kRecordsFrame, records.size() * sizeof(Record), std::move(sink),
                    [&](ByteWriter& writer) {
                      for (size_t bucket = 0; bucket < records.buckets(); ++bucket) {
                        PLBF_ASSIGN_OR_RETURN(const auto run, records.ReadBucket(bucket));
                        writer.Array(std::span(run));
                        PLBF_RETURN_IF_ERROR(writer.status());
                      }
                      return absl::OkStatus();
                    });
}

RecordReader::RecordReader(const Blob& blob)
    : frame_(kRecordsFrame, blob.open(), blob.size), left_(RecordCount(blob.size)) {}

std::span<const Record> RecordReader::NextRun() {
  ByteReader& reader = frame_.body();
  records_.erase(records_.begin(), records_.begin() + std::exchange(returned_, 0));
  while (returned_ == 0 && left_ > 0 && reader.status().ok()) {
    const uint64_t count = std::min(left_, kRunRecords);
    left_ -= count;
    records_.resize(records_.size() + count);
    reader.Array(std::span(records_).last(count));
    reader.Require(AreInOrderAndRange(records_), "a record");
    // The last hash may have more records in the next run.
    returned_ = reader.status().ok() ? records_.size() : 0;
    while (left_ > 0 && returned_ > 0 && records_[returned_ - 1].hash == records_.back().hash)
      --returned_;
  }
  return std::span(records_).first(returned_);
}

absl::Status RecordReader::Finish(const absl::Status& error) {
  frame_.body().Fail(error);
  return frame_.Finish();
}

absl::Status ReadRecords(const Blob& blob,
                         const std::function<absl::Status(std::span<const Record>)>& visit) {
  RecordReader reader(blob);
  for (std::span run = reader.NextRun(); !run.empty(); run = reader.NextRun()) {
    if (const absl::Status visited = visit(run); !visited.ok()) return reader.Finish(visited);
  }
  return reader.Finish();
}

}  // namespace plbf
