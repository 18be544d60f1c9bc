#ifndef PLBF_SERVER_STORE_DATABASE_H_
#define PLBF_SERVER_STORE_DATABASE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/write_batch.h>

#include "server/store/metadata.h"

namespace plbf {

// Changes that are written atomically. The first failure is kept, and Database::Write() returns it.
class Batch {
 public:
  void Put(std::string_view key, std::string_view value);
  void Delete(std::string_view key) { Check(batch_.Delete(key)); }
  // Excludes `end`.
  void DeleteRange(std::string_view begin, std::string_view end) {
    Check(batch_.DeleteRange(begin, end));
  }
  void DeleteBlob(const BlobRef& blob);

 private:
  friend class Database;

  void Check(const rocksdb::Status& status);

  rocksdb::WriteBatch batch_;
  absl::Status status_;
  uint64_t deleted_blob_bytes_ = 0;
};

absl::Status FromRocksDb(const rocksdb::Status& status);

// RocksDB with our options and workarounds. Every write goes through this class. Thread-safe.
class Database {
 public:
  // Values from this size on are kept in RocksDB's blob files.
  static constexpr size_t kLargeValueBytes = 4096;
  // Many kernels cannot preempt a copy, so a longer write would delay queries.
  static constexpr size_t kBytesAtOnce = size_t{128} << 10;

  // See Store::Open().
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::filesystem::path& folder,
                                                        rocksdb::Env* env);
  Database(std::unique_ptr<rocksdb::Env> env, std::unique_ptr<rocksdb::DB> db)
      : env_(std::move(env)), db_(std::move(db)) {}

  // Only for reading.
  rocksdb::DB& reader() const { return *db_; }

  absl::Status Write(Batch& batch, Durability durability);
  // Without `write_ahead`, the value is durable only after Flush().
  absl::Status PutChunk(std::string_view key, std::string_view chunk, bool write_ahead);
  absl::Status Flush();

  // Frees the disk space of deleted blobs, if there is enough of it.
  absl::Status ReclaimSpace();

  uint64_t failed_writes() const { return failed_writes_; }

 private:
  static constexpr uint64_t kBytesWorthReclaiming = uint64_t{8} << 20;

  absl::Status CheckFreeSpace(uint64_t bytes) const;
  absl::Status CountFailure(absl::Status written);

  const std::unique_ptr<rocksdb::Env> env_;
  const std::unique_ptr<rocksdb::DB> db_;
  // The previous process may have left any amount.
  std::atomic<uint64_t> garbage_bytes_ = kBytesWorthReclaiming;
  std::atomic<uint64_t> failed_writes_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_DATABASE_H_
