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

absl::Status ReadRecords(const Blob& blob,
                         const std::function<absl::Status(std::span<const Record>)>& visit) {
  return ReadFrame(kRecordsFrame, blob.open(), blob.size, [&](ByteReader& reader) {
    std::vector<Record> run;
    for (uint64_t left = RecordCount(blob.size); left > 0;) {
      const uint64_t count = std::min(left, kRunRecords);
      left -= count;
      run.resize(run.size() + count);
      reader.Array(std::span(run).last(count));
      reader.Require(AreInOrderAndRange(run), "a record");
      if (!reader.status().ok()) return;

      // The last hash may have more records in the next run.
      auto end = run.end();
      while (left > 0 && end != run.begin() && (end - 1)->hash == run.back().hash) --end;
      reader.Fail(visit({run.begin(), end}));
      run.erase(run.begin(), end);
    }
  });
}

}  // namespace plbf
