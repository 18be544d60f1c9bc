#ifndef PLBF_CORE_CHANGES_RECORD_FILE_H_
#define PLBF_CORE_CHANGES_RECORD_FILE_H_

// A set's records as a frame.

#include <functional>
#include <span>

#include <absl/status/status.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/record_set.h"

namespace plbf {

absl::Status WriteRecords(const RecordSet& records, ByteSink sink);

// Gives the records in ascending runs, each with all that its hashes have. What was visited counts
// only if this succeeds.
absl::Status ReadRecords(const Blob& blob,
                         const std::function<absl::Status(std::span<const Record>)>& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_RECORD_FILE_H_
