#include "server/store/database.h"

#include <array>
#include <cstdarg>
#include <cstdio>
#include <memory>
#include <string>
#include <system_error>

#include <absl/base/dynamic_annotations.h>
#include <fmt/format.h>
#include <rocksdb/env.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/store/layout.h"
#include "server/store/open_database.h"
#include "server/store/wal_sync.h"

namespace plbf {
namespace {

// Sends RocksDB's messages to the daemon's debug log. By default they go to a file in the data
// folder, and RocksDB 7.8 aborts at the next message once a full disk has failed a write to it.
class DebugLogger final : public rocksdb::Logger {
 public:
  using Logger::Logv;

  void Logv(const char* format, va_list arguments) override {
    if (!spdlog::should_log(spdlog::level::debug)) return;
    std::array<char, 1024> line = {};  // A longer message is cut short.
    if (std::vsnprintf(line.data(), line.size(), format, arguments) < 0) return;
    spdlog::debug("RocksDB: {}", line.data());
  }
};

rocksdb::Options DatabaseOptions() {
  rocksdb::Options options;
  options.create_if_missing = true;
  // Filters and hashes do not compress.
  options.compression = rocksdb::kNoCompression;
  // Chunks live in blob files, so that RocksDB need not copy them, and so that damage to a chunk
  // affects no other value. A file is deleted when all of its values are; collecting garbage sooner
  // would copy large live filters again and again.
  options.enable_blob_files = true;
  options.min_blob_size = Database::kLargeValueBytes;
  options.write_buffer_size = 16 << 20;
  options.max_write_buffer_number = 3;
  options.writable_file_max_buffer_size = Database::kBytesAtOnce;
  options.max_open_files = 256;
  options.info_log = std::make_shared<DebugLogger>();
  // By default, the writes after damage in the write-ahead log would be dropped silently.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  return options;
}

// An iterator shows a value where a writer copied it. In a RocksDB that is not instrumented, TSan
// sees the copy but not the atomics that publish it. A suppression would match only for as long as
// TSan remembers the writer's stack.
template <typename Write>
absl::Status WriteUnseenByTsan(const Write& write) {
  ABSL_ANNOTATE_IGNORE_WRITES_BEGIN();
  const rocksdb::Status written = write();
  ABSL_ANNOTATE_IGNORE_WRITES_END();
  return FromRocksDb(written);
}

}  // namespace

absl::Status FromRocksDb(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  const std::string text = status.ToString();
  if (status.IsNoSpace()) return absl::ResourceExhaustedError("the disk is full: " + text);
  if (status.IsCorruption()) return absl::DataLossError(text);
  return absl::InternalError("the store failed: " + text);
}

void Batch::Put(std::string_view key, std::string_view value) {
  if (key < layout::kBlobs)
    status_.Update(absl::InternalError("a checkpoint would leave out a key"));
  Check(batch_.Put(key, value));
}

void Batch::DeleteBlob(const BlobRef& blob) {
  if (blob.bytes() == 0) return;
  const std::string prefix = layout::BlobPrefix(blob.id());
  DeleteRange(prefix, layout::EndOf(prefix));
  deleted_blob_bytes_ += blob.bytes();
}

void Batch::Check(const rocksdb::Status& status) { status_.Update(FromRocksDb(status)); }

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const std::filesystem::path& folder,
                                                         rocksdb::Env* env) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return absl::FailedPreconditionError(error.message());

  rocksdb::Options options = DatabaseOptions();
  std::unique_ptr<rocksdb::Env> syncing_env =
      NewWalSyncingEnv(env == nullptr ? *options.env : *env);
  options.env = syncing_env.get();
  std::unique_ptr<rocksdb::DB> db;
  const rocksdb::Status opened = OpenDatabase(options, folder, OpenMode::kReadWrite, db);
  if (opened.IsIOError() && opened.ToString().find("While lock file") != std::string::npos) {
    return absl::FailedPreconditionError("another plbfd is using it");
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(opened));
  return std::make_unique<Database>(std::move(syncing_env), std::move(db));
}

absl::Status Database::Write(Batch& batch, Durability durability) {
  PLBF_RETURN_IF_ERROR(CountFailure(batch.status_));
  // RocksDB 7.8 recovers from a failed write to its write-ahead log only if its memory table is not
  // empty, and may abort otherwise (facebook/rocksdb issue 11643). So fail before RocksDB can, and
  // put an entry in the table.
  PLBF_RETURN_IF_ERROR(CountFailure(CheckFreeSpace(batch.batch_.GetDataSize())));
  rocksdb::WriteOptions memory_only;
  memory_only.disableWAL = true;
  PLBF_RETURN_IF_ERROR(
      CountFailure(WriteUnseenByTsan([&] { return db_->Delete(memory_only, layout::kUnused); })));

  rocksdb::WriteOptions options;
  options.sync = durability == Durability::kSynced;
  PLBF_RETURN_IF_ERROR(
      CountFailure(WriteUnseenByTsan([&] { return db_->Write(options, &batch.batch_); })));
  garbage_bytes_ += batch.deleted_blob_bytes_;
  return absl::OkStatus();
}

absl::Status Database::PutChunk(std::string_view key, std::string_view chunk, bool write_ahead) {
  PLBF_RETURN_IF_ERROR(CountFailure(CheckFreeSpace(chunk.size())));
  rocksdb::WriteOptions options;
  options.disableWAL = !write_ahead;
  return CountFailure(WriteUnseenByTsan([&] { return db_->Put(options, key, chunk); }));
}

absl::Status Database::Flush() {
  PLBF_RETURN_IF_ERROR(CountFailure(CheckFreeSpace(kBytesAtOnce)));
  return CountFailure(FromRocksDb(db_->Flush({})));
}

absl::Status Database::ReclaimSpace() {
  if (garbage_bytes_ < kBytesWorthReclaiming) return absl::OkStatus();
  // An open ReadView would keep the deleted values on disk.
  uint64_t views = 0;
  db_->GetIntProperty(rocksdb::DB::Properties::kNumSnapshots, &views);
  if (views > 0) return absl::OkStatus();
  garbage_bytes_ = 0;
  // This is cheap, since the files that are rewritten hold only references to the chunks.
  rocksdb::CompactRangeOptions options;
  options.exclusive_manual_compaction = false;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  return CountFailure(FromRocksDb(db_->CompactRange(options, nullptr, nullptr)));
}

absl::Status Database::CheckFreeSpace(uint64_t bytes) const {
  constexpr uint64_t kMarginBytes = uint64_t{1} << 20;
  std::error_code unknown;
  const uint64_t free = std::filesystem::space(db_->GetName(), unknown).available;
  if (unknown || free >= bytes + kMarginBytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(fmt::format(
      "the disk is full: {} bytes are free; writes will resume once there is room", free));
}

absl::Status Database::CountFailure(absl::Status written) {
  if (!written.ok()) ++failed_writes_;
  return written;
}

}  // namespace plbf
