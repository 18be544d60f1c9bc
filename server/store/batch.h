#ifndef PLBF_SERVER_STORE_BATCH_H_
#define PLBF_SERVER_STORE_BATCH_H_

#include <cstdint>
#include <filesystem>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "server/store/layout.h"

namespace plbf {

inline absl::Status CheckFreeSpace(const rocksdb::DB& db, uint64_t bytes) {
  constexpr uint64_t kMarginBytes = uint64_t{1} << 20;
  std::error_code unknown;
  const uint64_t free = std::filesystem::space(db.GetName(), unknown).available;
  if (unknown || free >= bytes + kMarginBytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      fmt::format("the disk is full: {} bytes are free; writes go on once there is room", free));
}

// A write batch that keeps its first failure.
class Batch {
 public:
  void Put(std::string_view key, std::string_view value) { Note(batch_.Put(key, value)); }
  void Delete(std::string_view key) { Note(batch_.Delete(key)); }
  void DeleteRange(std::string_view begin, std::string_view end) {
    Note(batch_.DeleteRange(begin, end));
  }
  void DeletePrefix(std::string_view prefix) { DeleteRange(prefix, layout::EndOf(prefix)); }

  absl::Status Write(rocksdb::DB& db, bool synced = true) {
    // RocksDB 7.8 recovers from a failed write to its log only if its memory table is not empty,
    // and may abort otherwise (facebook/rocksdb issue 11643). So fail before it can, and fill the
    // table.
    status_.Update(CheckFreeSpace(db, batch_.GetDataSize()));
    rocksdb::WriteOptions unlogged;
    unlogged.disableWAL = true;
    if (status_.ok()) Note(db.Delete(unlogged, layout::kUnused));

    rocksdb::WriteOptions options;
    options.sync = synced;
    if (status_.ok()) Note(db.Write(options, &batch_));
    return status_;
  }

 private:
  void Note(const rocksdb::Status& status) { status_.Update(layout::FromRocksDb(status)); }

  rocksdb::WriteBatch batch_;
  absl::Status status_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_BATCH_H_
