#ifndef PLBF_SERVER_STORE_STORE_H_
#define PLBF_SERVER_STORE_STORE_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "plbf/filter_info.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/shared_blobs.h"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace plbf {

// An addition to a filter's log. If there is a request id, its receipt is kept for at least an
// hour.
struct LogAppend {
  Position head;
  uint64_t keys = 0;
  std::string_view encoded_change;
  std::string_view request_id;
  uint64_t digest = 0;
  Time time;
};

// Changes that reach the disk together or not at all.
struct StoreWrite {
  std::vector<StoredFilter> put_filters;
  std::vector<StoredBuild> put_builds;
  std::vector<StoredPin> put_pins;
  std::optional<LogAppend> append;
  std::vector<StoredFilter> delete_filters;  // With their blobs and logs.
  std::vector<std::string> delete_builds;
  std::vector<uint64_t> delete_pins;
  std::vector<BlobRef> delete_blobs;
  std::vector<Position> trim_logs;  // What lies before these goes.
  std::optional<Mark> mark;
  bool synced = true;
};

// The daemon's durable state, in RocksDB. Thread-safe.
//
// A blob is too large for one write. Its chunks go first, and it exists only once a synced write
// names it in a filter. Open() deletes chunks that no filter names.
class Store {
 public:
  // Makes the folder if need be. Fails if another process has it open, or a newer release wrote it.
  // `files`, if given, stands between it and the disk, and must outlive it.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& folder,
                                                     rocksdb::Env* files = nullptr);
  ~Store();

  absl::StatusOr<std::vector<StoredFilter>> ReadFilters() const;
  absl::StatusOr<std::vector<StoredBuild>> ReadBuilds() const;
  absl::StatusOr<std::vector<StoredPin>> ReadPins() const;
  absl::StatusOr<FilterView> View(std::string_view name) const;
  // For a version that no stored filter names yet.
  VersionBlobs BlobsOf(const StoredVersion& version) const;
  Mark mark() const;

  // Keeps what `write` gives its sink. Not durable until a later Commit().
  absl::StatusOr<BlobRef> StageBlob(const std::function<absl::Status(ByteSink)>& write,
                                    const std::stop_token& stop);

  // A synced write, and all that came before it, would outlast a power cut once this returns.
  absl::Status Commit(const StoreWrite& write);

  absl::StatusOr<std::optional<Receipt>> FindReceipt(uint64_t filter_id,
                                                     std::string_view request_id, Time now) const;

  // Drops old receipts, and gives back the space of what was deleted. Call it every so often, from
  // one thread.
  absl::Status Tidy(Time now);

  uint64_t failed_writes() const { return failed_writes_; }

  // The calls below are for a cluster, and are in store_sharing.cc.

  // From now on, blobs that are not here are read from `shared`, which must outlive all reading.
  // Call it before other threads use the store.
  void ShareThrough(SharedBlobs& shared) { shared_ = &shared; }
  // Gives a staged blob to the other replicas, if there are any.
  absl::Status Share(BlobRef blob, const std::stop_token& stop);
  // Of the blobs that filters name.
  absl::StatusOr<uint64_t> MissingBytes() const;
  // Copies one of a filter's blobs here, unless it is.
  absl::Status Fetch(std::string_view filter, BlobRef blob, const std::stop_token& stop);

  // Writes all but the blobs as of one moment, and returns that moment's mark.
  absl::StatusOr<Mark> WriteCheckpoint(ByteSink sink) const;
  // Replaces all but the blobs, in one write. Must not overlap a Commit() with a mark.
  absl::Status Restore(const Blob& checkpoint);
  // Makes a replica's store that of one machine.
  absl::Status ForgetMark();

 private:
  explicit Store(std::unique_ptr<rocksdb::DB> db);

  absl::Status CountFailure(absl::Status written);
  absl::Status CheckFormat();
  absl::Status DeleteUnnamedBlobs();
  void SetMark(const Mark& mark);

  std::unique_ptr<rocksdb::DB> db_;
  std::atomic<uint64_t> garbage_bytes_ = 0;
  std::atomic<uint64_t> failed_writes_ = 0;
  uint64_t tidied_hour_ = 0;
  SharedBlobs* shared_ = nullptr;
  mutable std::mutex mark_mutex_;
  Mark mark_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STORE_H_
