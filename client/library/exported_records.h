#ifndef PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_
#define PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_

#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/record_pages.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"

namespace plbf::internal {

// The records in an exported file. They are not read until the first exact query, which checks them
// all. Later queries read only the pages that they need. Thread-safe.
class ExportedRecords {
 public:
  // `records` must come from BlobAt(), and stay readable.
  static absl::StatusOr<std::unique_ptr<ExportedRecords>> Open(Blob records);

  // See RecordPages::Confirm().
  absl::Status Confirm(const ChangeTable* changes, std::span<const KeyHash> hashes,
                       std::span<uint8_t> answers) const;

 private:
  ExportedRecords(Blob records, uint64_t checksum)
      : records_(std::move(records)), checksum_(checksum) {}

  absl::StatusOr<RecordPages> ReadPages() const;

  const Blob records_;
  const uint64_t checksum_;  // As the frame stated it when the file was opened.
  mutable std::once_flag pages_read_;
  mutable absl::StatusOr<RecordPages> pages_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_
