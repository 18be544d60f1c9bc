#ifndef PLBF_SERVER_STORE_RECORD_INDEX_H_
#define PLBF_SERVER_STORE_RECORD_INDEX_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <stop_token>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/listing_file.h"
#include "core/changes/record_pages.h"
#include "core/filter/exact_answers.h"
#include "core/keys/key_hash.h"
#include "core/parallel/mutex.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {

// The file in which exact queries look hashes up. RocksDB can read only whole chunks of the
// records, so their hashes, and then the listings, are copied to a file that can be read one page
// at a time. Thread-safe.
//
// The file is derived from the records, and has checksums. So it is neither replicated nor synced,
// and is made again if it is missing or damaged.
class RecordIndex final : public StoredKeys {
 public:
  RecordIndex(std::filesystem::path path, const VersionMetadata& version)
      : path_(std::move(path)), records_(version.records_blob()), listings_(version.listings()) {}

  BlobRef records() const { return records_; }

  // Both wait while another thread builds the file.
  bool IsBuilt();
  // Writes the file unless it is complete. Reads the records from NATS if `view` has no local copy.
  absl::Status Build(const ReadView& view, const std::stop_token& stop);

  // After kDataLoss the file has been deleted, and can be built again.
  absl::Status Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) override;
  absl::Status FindListings(std::span<const KeyHash> hashes,
                            absl::FunctionRef<void(size_t, const Listing&)> found) override;

 private:
  uint64_t listings_offset() const { return RecordPages::IndexBytes(records_.bytes()); }
  bool HasCompleteFile() PLBF_REQUIRES(mutex_);
  absl::Status WriteFile(const ReadView& view, const std::stop_token& stop) const;
  // Calls `look_up(read, pages)`, after setting `cached` to `load(read)` if it is null.
  template <typename Pages, typename Load, typename LookUp>
  absl::Status WithPages(std::shared_ptr<const Pages> RecordIndex::* cached, const Load& load,
                         const LookUp& look_up);
  void Discard(const absl::Status& damage) PLBF_REQUIRES(mutex_);

  const std::filesystem::path path_;
  const BlobRef records_;
  const BlobRef listings_;

  Mutex mutex_;  // Held while the file is written, but not while its pages are read.
  bool built_ PLBF_GUARDED_BY(mutex_) = false;
  // Damage in the local copy of the records. It is kept so that each query need not find it again.
  absl::Status records_damage_ PLBF_GUARDED_BY(mutex_);
  // Each is null until it is needed.
  std::shared_ptr<const RecordPages> pages_ PLBF_GUARDED_BY(mutex_);
  std::shared_ptr<const ListingPages> listing_pages_ PLBF_GUARDED_BY(mutex_);
};

// The folder of index files. A file is kept for as long as its RecordIndex has an owner, so a query
// can finish even if a compaction has deleted the records. Thread-safe.
class RecordIndexFolder {
 public:
  // The folder is created when the first file is written.
  explicit RecordIndexFolder(std::filesystem::path folder);

  // Does not use the disk. Returns null for a version without records.
  std::shared_ptr<RecordIndex> Get(const VersionMetadata& version);

  // Call it only once the serving versions are loaded, or their files are deleted too.
  absl::Status DeleteUnused();

 private:
  std::filesystem::path PathOf(uint64_t records_id) const;

  const std::filesystem::path folder_;
  Mutex mutex_;
  // By the id of the records. A file from an earlier start has an expired entry.
  std::map<uint64_t, std::weak_ptr<RecordIndex>> indexes_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_RECORD_INDEX_H_
