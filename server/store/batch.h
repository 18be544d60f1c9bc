#ifndef PLBF_SERVER_STORE_BATCH_H_
#define PLBF_SERVER_STORE_BATCH_H_

#include <cstdint>
#include <filesystem>
#include <string_view>

#include <absl/base/dynamic_annotations.h>
#include <absl/status/status.h>
#include <fmt/format.h>
#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "core/status/status.h"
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

// Every write to RocksDB goes through this. An iterator shows a value where a writer copied it, and
// in a RocksDB that is not instrumented, TSan sees the copy but not the atomics that publish it. A
// suppression would match only for as long as TSan remembers the writer's stack.
template <typename Write>
absl::Status WriteUnseenByTsan(const Write& write) {
  ABSL_ANNOTATE_IGNORE_WRITES_BEGIN();
  const rocksdb::Status written = write();
  ABSL_ANNOTATE_IGNORE_WRITES_END();
  return layout::FromRocksDb(written);
}

inline absl::Status PutChunk(rocksdb::DB& db, const rocksdb::WriteOptions& options,
                             std::string_view key, std::string_view chunk) {
  return WriteUnseenByTsan([&] { return db.Put(options, key, chunk); });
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
    PLBF_RETURN_IF_ERROR(status_);
    // RocksDB 7.8 recovers from a failed write to its log only if its memory table is not empty,
    // and may abort otherwise (facebook/rocksdb issue 11643). So fail before it can, and fill the
    // table.
    PLBF_RETURN_IF_ERROR(CheckFreeSpace(db, batch_.GetDataSize()));
    rocksdb::WriteOptions unlogged;
    unlogged.disableWAL = true;
    PLBF_RETURN_IF_ERROR(WriteUnseenByTsan([&] { return db.Delete(unlogged, layout::kUnused); }));

    rocksdb::WriteOptions options;
    options.sync = synced;
    return WriteUnseenByTsan([&] { return db.Write(options, &batch_); });
  }

 private:
  void Note(const rocksdb::Status& status) { status_.Update(layout::FromRocksDb(status)); }

  rocksdb::WriteBatch batch_;
  absl::Status status_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_BATCH_H_
