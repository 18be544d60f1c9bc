#ifndef PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_
#define PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/listing_file.h"
#include "core/changes/record_pages.h"
#include "core/filter/exact_answers.h"
#include "core/keys/key_hash.h"

namespace plbf::internal {

// The records and listings in an exported file. They are not read until the first exact query,
// which checks them all. Later queries read only the pages that they need. Thread-safe.
class ExportedRecords final : public StoredKeys {
 public:
  // Both must come from BlobAt(), and stay readable.
  static absl::StatusOr<std::unique_ptr<ExportedRecords>> Open(Blob records, Blob listings);

  absl::Status Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) override;
  absl::Status FindListings(std::span<const KeyHash> hashes,
                            absl::FunctionRef<void(size_t, const Listing&)> found) override;

 private:
  // As the two frames state them.
  using Checksums = std::pair<uint64_t, uint64_t>;

  ExportedRecords(Blob records, Blob listings)
      : records_(std::move(records)), listings_(std::move(listings)) {}

  absl::StatusOr<Checksums> ReadChecksums() const;
  absl::Status ReadPages();
  const absl::Status& ReadPagesOnce();

  const Blob records_;
  const Blob listings_;
  Checksums checksums_;  // When the file was opened.

  std::once_flag pages_read_;
  absl::Status status_;
  std::optional<RecordPages> pages_;
  ListingPages listing_pages_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_EXPORTED_RECORDS_H_
