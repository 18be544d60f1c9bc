#ifndef PLBF_CORE_CHANGES_RECORD_PAGES_H_
#define PLBF_CORE_CHANGES_RECORD_PAGES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/keys/key_hash.h"

namespace plbf {

// Finds a hash among a version's records with one small read. The records are sorted by hash, and
// are divided into pages of 256. This class holds each page's first hash and checksum, which is
// half a bit for each record. Immutable.
//
// The pages are either in the frame of records itself, or in an index file. That file has only the
// hashes, so that each page is one block of the disk, followed by a frame with each page's first
// hash and checksum.
class RecordPages {
 public:
  // Reads and checks all records. The offsets that Confirm() reads count from the frame's start.
  static absl::StatusOr<RecordPages> OfRecords(const Blob& records);

  // The file is complete only if this succeeds.
  static absl::Status WriteIndex(const Blob& records, const ByteSink& sink);
  // `records_bytes` is the size of the frame of records that the index was made from.
  static uint64_t IndexBytes(uint64_t records_bytes);
  static absl::StatusOr<RecordPages> OfIndex(const ReadAt& read, uint64_t records_bytes);

  // See StoredKeys::Confirm(). Fails with kDataLoss if a page is damaged.
  absl::Status Confirm(const ReadAt& read, std::span<const KeyHash> hashes,
                       std::span<uint8_t> answers) const;

 private:
  struct Page {
    uint64_t first_high = 0;  // The high half of its first hash.
    uint64_t checksum = 0;
  };

  // The page that was read last.
  struct Buffer;

  RecordPages(uint64_t offset, size_t entry_bytes, uint64_t records_bytes);

  // Divides the records into pages, and passes each page's bytes to `sink`.
  absl::Status AddPages(const Blob& records, const ByteSink& sink);
  absl::StatusOr<bool> Contains(const ReadAt& read, KeyHash hash, Buffer& buffer) const;
  absl::Status ReadPage(const ReadAt& read, size_t page, Buffer& buffer) const;

  uint64_t offset_;     // Of the first page.
  size_t entry_bytes_;  // An entry is a Record, or only the hash with which a Record begins.
  uint64_t entries_;
  std::vector<Page> pages_;
};

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_RECORD_PAGES_H_
