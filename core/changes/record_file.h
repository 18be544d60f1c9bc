#ifndef PLBF_CORE_CHANGES_RECORD_FILE_H_
#define PLBF_CORE_CHANGES_RECORD_FILE_H_

// Reads and writes a filter's records as a frame.

#include <cstdint>
#include <functional>
#include <span>

#include <absl/status/status.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/record_set.h"

namespace plbf {

// The number of records in a frame of this size.
uint64_t RecordCount(uint64_t frame_bytes);

absl::Status WriteRecords(const RecordSet& records, ByteSink sink);

// Visits the records in ascending runs. All records of one hash are in the same run. The visited
// records are valid only if this call succeeds.
absl::Status ReadRecords(const Blob& blob,
                         const std::function<absl::Status(std::span<const Record>)>& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_RECORD_FILE_H_
