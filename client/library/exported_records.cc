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

absl::StatusOr<std::unique_ptr<ExportedRecords>> ExportedRecords::Open(Blob records) {
  PLBF_ASSIGN_OR_RETURN(const uint64_t checksum, StatedChecksum(records));
  return std::unique_ptr<ExportedRecords>(new ExportedRecords(std::move(records), checksum));
}

absl::Status ExportedRecords::Confirm(const ChangeTable* changes, std::span<const KeyHash> hashes,
                                      std::span<uint8_t> answers) const {
  std::call_once(pages_read_, [&] { pages_ = ReadPages(); });
  PLBF_RETURN_IF_ERROR(pages_.status());
  return pages_->Confirm(records_.read, changes, hashes, answers);
}

absl::StatusOr<RecordPages> ExportedRecords::ReadPages() const {
  PLBF_ASSIGN_OR_RETURN(RecordPages pages, RecordPages::OfRecords(records_));
  // Another export may have been copied over the file, and its records would be intact too.
  PLBF_ASSIGN_OR_RETURN(const uint64_t checksum, StatedChecksum(records_));
  if (checksum == checksum_) return pages;
  return absl::DataLossError("the file has changed since it was opened; open it again");
}

}  // namespace plbf::internal
