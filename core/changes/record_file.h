#ifndef PLBF_CORE_CHANGES_RECORD_FILE_H_
#define PLBF_CORE_CHANGES_RECORD_FILE_H_

// Reads and writes a filter's records as a frame.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <absl/status/status.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/bytes/frame.h"
#include "core/filter/record_set.h"

namespace plbf {

// The number of records in a frame of this size.
uint64_t RecordCount(uint64_t frame_bytes);

absl::Status WriteRecords(const RecordSet& records, ByteSink sink);

// Reads the records in ascending runs. All records of one hash are in the same run.
class RecordReader {
 public:
  explicit RecordReader(const Blob& blob);

  // Returns an empty run at the end, or after a failure. It is valid until the next call.
  std::span<const Record> NextRun();

  // The records may be relied on only if this succeeds. `error` stops the reading early.
  absl::Status Finish(const absl::Status& error = absl::OkStatus());

 private:
  FrameReader frame_;
  uint64_t left_;
  std::vector<Record> records_;
  size_t returned_ = 0;  // Of `records_`.
};

// Visits the runs of a RecordReader.
absl::Status ReadRecords(const Blob& blob,
                         const std::function<absl::Status(std::span<const Record>)>& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_RECORD_FILE_H_
