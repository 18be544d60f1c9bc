#ifndef PLBF_SERVER_STORE_STORE_H_
#define PLBF_SERVER_STORE_STORE_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "plbf/filter_info.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace plbf {

// Changes that reach the disk together or not at all.
struct StoreWrite {
  std::vector<StoredFilter> put_filters;
  std::vector<StoredBuild> put_builds;
  std::vector<StoredFilter> delete_filters;  // With their blobs and logs.
  std::vector<std::string> delete_builds;
  std::vector<BlobRef> delete_blobs;
  std::vector<Position> trim_logs;  // What lies before these goes.
};

// The daemon's durable state, in RocksDB. Thread-safe.
//
// A blob is too large for one write. Its chunks go first, and it exists only once a synced write
// names it in a filter. Open() deletes chunks that no filter names.
class Store {
 public:
  using Time = std::chrono::system_clock::time_point;

  // Makes the folder if need be. Fails if another process has it open, or a newer release wrote it.
  // `files`, if given, stands between it and the disk, and must outlive it.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& folder,
                                                     rocksdb::Env* files = nullptr);
  ~Store();

  absl::StatusOr<std::vector<StoredFilter>> ReadFilters() const;
  absl::StatusOr<std::vector<StoredBuild>> ReadBuilds() const;
  absl::StatusOr<FilterView> View(std::string_view name) const;

  // Keeps what `write` gives its sink. Not durable until a later Commit().
  absl::StatusOr<BlobRef> StageBlob(const std::function<absl::Status(ByteSink)>& write,
                                    const std::stop_token& stop);

  // Returns once this write, and all that was staged before it, would outlast a power cut.
  absl::Status Commit(const StoreWrite& write);

  // Adds to a log that ends at `head`, as durably as Commit(). If there is a request id, a receipt
  // with `digest` is kept for at least an hour.
  absl::Status Append(Position head, const Change& change, std::string_view request_id,
                      uint64_t digest, Time now);
  absl::StatusOr<std::optional<Receipt>> FindReceipt(uint64_t filter_id,
                                                     std::string_view request_id, Time now) const;

  // Drops old receipts, and gives back the space of what was deleted. Call it every so often, from
  // one thread.
  absl::Status Tidy(Time now);

  uint64_t failed_writes() const { return failed_writes_; }

 private:
  explicit Store(std::unique_ptr<rocksdb::DB> db);

  absl::Status CountFailure(absl::Status written);
  absl::Status CheckFormat();
  absl::Status DeleteUnnamedBlobs();

  std::unique_ptr<rocksdb::DB> db_;
  std::atomic<uint64_t> garbage_bytes_ = 0;
  std::atomic<uint64_t> failed_writes_ = 0;
  uint64_t tidied_hour_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STORE_H_
