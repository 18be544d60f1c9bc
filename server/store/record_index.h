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

#include "core/changes/record_pages.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/parallel/mutex.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {

// The file in which exact queries look hashes up. RocksDB can read only whole chunks of the
// records, so their hashes are copied to a file that can be read one page at a time. Thread-safe.
//
// The file is derived from the records, and has checksums. So it is neither replicated nor synced,
// and is made again if it is missing or damaged.
class RecordIndex {
 public:
  RecordIndex(std::filesystem::path path, const BlobRef& records)
      : path_(std::move(path)), records_(records) {}

  BlobRef records() const { return records_; }

  // Both wait while another thread builds the file.
  bool IsBuilt();
  // Writes the file unless it is complete. Reads the records from NATS if `view` has no local copy.
  absl::Status Build(const ReadView& view, const std::stop_token& stop);

  // See RecordPages::Confirm(). After kDataLoss the file has been deleted, and can be built again.
  absl::Status Confirm(const ChangeTable* changes, std::span<const KeyHash> hashes,
                       std::span<uint8_t> answers);

 private:
  bool HasCompleteFile() PLBF_REQUIRES(mutex_);
  absl::Status WriteFile(const Blob& records, const std::stop_token& stop) const;
  absl::StatusOr<std::shared_ptr<const RecordPages>> LoadPages();
  void Discard(const absl::Status& damage) PLBF_REQUIRES(mutex_);

  const std::filesystem::path path_;
  const BlobRef records_;

  Mutex mutex_;  // Held while the file is written, but not while its pages are read.
  bool built_ PLBF_GUARDED_BY(mutex_) = false;
  // Damage in the local copy of the records. It is kept so that each query need not find it again.
  absl::Status records_damage_ PLBF_GUARDED_BY(mutex_);
  std::shared_ptr<const RecordPages> pages_ PLBF_GUARDED_BY(mutex_);  // Null until it is needed.
};

// The folder of index files. A file is kept for as long as its RecordIndex has an owner, so a query
// can finish even if a compaction has deleted the records. Thread-safe.
class RecordIndexFolder {
 public:
  // The folder is created when the first file is written.
  explicit RecordIndexFolder(std::filesystem::path folder);

  // Does not use the disk. Returns null for a version without records.
  std::shared_ptr<RecordIndex> Get(const BlobRef& records);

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
