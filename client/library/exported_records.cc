#include "client/library/exported_records.h"

#include "core/bytes/frame.h"
#include "core/status/status.h"

namespace plbf::internal {
namespace {

absl::StatusOr<uint64_t> StatedChecksum(const Blob& frame) {
  if (frame.size < kFrameBytes) return absl::DataLossError("the list of records is truncated");
  uint64_t checksum = 0;
  PLBF_RETURN_IF_ERROR(
      frame.read(frame.size - kFrameTailBytes, std::as_writable_bytes(std::span(&checksum, 1))));
  return checksum;
}

}  // namespace

absl::StatusOr<std::unique_ptr<ExportedRecords>> ExportedRecords::Open(Blob records,
                                                                       Blob listings) {
  std::unique_ptr<ExportedRecords> opened(
      new ExportedRecords(std::move(records), std::move(listings)));
  PLBF_ASSIGN_OR_RETURN(opened->checksums_, opened->ReadChecksums());
  return opened;
}

absl::Status ExportedRecords::Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) {
  PLBF_RETURN_IF_ERROR(ReadPagesOnce());
  return pages_->Confirm(records_.read, hashes, answers);
}

absl::Status ExportedRecords::FindListings(std::span<const KeyHash> hashes,
                                           absl::FunctionRef<void(size_t, const Listing&)> found) {
  PLBF_RETURN_IF_ERROR(ReadPagesOnce());
  return listing_pages_.Find(listings_.read, hashes, found);
}

absl::StatusOr<ExportedRecords::Checksums> ExportedRecords::ReadChecksums() const {
  Checksums checksums;
  PLBF_ASSIGN_OR_RETURN(checksums.first, StatedChecksum(records_));
  if (listings_.size > 0) {
    PLBF_ASSIGN_OR_RETURN(checksums.second, StatedChecksum(listings_));
  }
  return checksums;
}

const absl::Status& ExportedRecords::ReadPagesOnce() {
  std::call_once(pages_read_, [&] { status_ = ReadPages(); });
  return status_;
}

absl::Status ExportedRecords::ReadPages() {
  const auto read = [&]() -> absl::Status {
    PLBF_ASSIGN_OR_RETURN(pages_, RecordPages::OfRecords(records_));
    PLBF_ASSIGN_OR_RETURN(listing_pages_, ListingPages::Of(listings_));
    return absl::OkStatus();
  };
  absl::Status outcome = read();
  // Another export may have been copied over the file, and its frames may even be intact.
  PLBF_ASSIGN_OR_RETURN(const Checksums checksums, ReadChecksums());
  if (checksums == checksums_) return outcome;
  return absl::DataLossError("the file has changed since it was opened; open it again");
}

}  // namespace plbf::internal
