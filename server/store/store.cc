#include "server/store/store.h"

#include <chrono>
#include <cstddef>
#include <limits>
#include <mutex>
#include <set>
#include <system_error>
#include <utility>

#include <fmt/format.h>
#include <rocksdb/db.h>

#include "core/keys/new_id.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/store/batch.h"
#include "server/store/layout.h"
#include "server/store/moment.h"
#include "server/store/open_database.h"

namespace plbf {
namespace {

using layout::EndOf;
using layout::FromRocksDb;
using layout::Uncached;

// Values from this size on are kept in RocksDB's blob files.
constexpr size_t kLargeValueBytes = 4096;
// Many kernels let no other thread have the core during a copy, so a long one would delay queries.
constexpr size_t kBytesAtOnce = size_t{128} << 10;
constexpr uint64_t kGarbageWorthTidying = uint64_t{8} << 20;

uint64_t HourOf(Time time) {
  return std::chrono::floor<std::chrono::hours>(time.time_since_epoch()).count();
}

rocksdb::Options DatabaseOptions() {
  rocksdb::Options options;
  options.create_if_missing = true;
  for (const auto pool : {rocksdb::Env::HIGH, rocksdb::Env::LOW}) {
    if (!background_gives_way) break;
    options.env->LowerThreadPoolCPUPriority(pool, rocksdb::CpuPriority::kIdle)
        .PermitUncheckedError();
  }
  // Filters and hashes do not compress.
  options.compression = rocksdb::kNoCompression;
  // Chunks live in blob files, so that compaction need not copy them, and so that a damaged one
  // takes no other value with it. A file goes when all in it is dead; collecting garbage sooner
  // would copy large live filters again and again.
  options.enable_blob_files = true;
  options.min_blob_size = kLargeValueBytes;
  options.write_buffer_size = 16 << 20;
  options.max_write_buffer_number = 3;
  options.writable_file_max_buffer_size = kBytesAtOnce;
  options.max_open_files = 256;
  options.max_log_file_size = 4 << 20;
  options.keep_log_file_num = 4;
  // The default would open a damaged log as if the writes after the damage had never been made.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  return options;
}

void PutChange(const LogAppend& append, Batch& batch) {
  const uint64_t filter = append.head.filter_id;
  const uint64_t end = append.head.offset + append.keys;
  batch.Put(layout::LogKey(filter, append.head.offset), append.encoded_change);
  batch.Put(layout::HeadKey(filter), std::to_string(end));
  if (append.request_id.empty()) return;
  batch.Put(layout::ReceiptKey(HourOf(append.time), filter, append.request_id),
            Encode(Receipt{append.digest, end}));
}

template <typename Stored>
absl::StatusOr<std::vector<Stored>> ReadAll(rocksdb::DB& db, std::string_view prefix) {
  const std::string end = EndOf(prefix);
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options = Uncached();
  options.iterate_upper_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> entry(db.NewIterator(options));
  std::vector<Stored> records;
  for (entry->Seek(prefix); entry->Valid(); entry->Next()) {
    PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), records.emplace_back()));
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
  return records;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& folder,
                                                   rocksdb::Env* files) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return absl::FailedPreconditionError(error.message());

  rocksdb::Options options = DatabaseOptions();
  if (files != nullptr) options.env = files;
  std::unique_ptr<rocksdb::DB> db;
  const rocksdb::Status opened = OpenDatabase(options, folder, OpenMode::kReadWrite, db);
  if (opened.IsIOError() && opened.ToString().find("While lock file") != std::string::npos) {
    return absl::FailedPreconditionError("another plbfd is using it");
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(opened));

  std::unique_ptr<Store> store(new Store(std::move(db)));
  PLBF_RETURN_IF_ERROR(store->CheckFormat());
  PLBF_RETURN_IF_ERROR(store->DeleteUnnamedBlobs());
  PLBF_ASSIGN_OR_RETURN(const std::vector<Mark> marks, ReadAll<Mark>(*store->db_, layout::kMark));
  if (!marks.empty()) store->SetMark(marks.front());
  return store;
}

Store::Store(std::unique_ptr<rocksdb::DB> db) : db_(std::move(db)) {}

Store::~Store() = default;

absl::Status Store::CountFailure(absl::Status written) {
  if (!written.ok() && !absl::IsCancelled(written)) ++failed_writes_;
  return written;
}

absl::Status Store::CheckFormat() {
  std::string version;
  const rocksdb::Status read = db_->Get(Uncached(), layout::kFormat, &version);
  if (read.IsNotFound()) {
    Batch batch;
    batch.Put(layout::kFormat, layout::kFormatVersion);
    return CountFailure(batch.Write(*db_));
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(read));
  if (version == layout::kFormatVersion) return absl::OkStatus();
  return absl::FailedPreconditionError(
      fmt::format("it has format version {}, and this release reads only {}; use a newer plbfd",
                  version, layout::kFormatVersion));
}

// Deletes the gaps between the named ones, and so reads no chunk, which might be damaged.
absl::Status Store::DeleteUnnamedBlobs() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, ReadFilters());
  std::set<std::string> named = {EndOf(layout::kBlobs)};
  for (const StoredFilter& filter : filters) {
    for (const BlobRef blob : filter.blobs()) named.insert(layout::BlobPrefix(blob.id));
  }
  Batch batch;
  std::string gap(layout::kBlobs);
  for (const std::string& prefix : named) {
    batch.DeleteRange(gap, prefix);
    gap = EndOf(prefix);
  }
  garbage_bytes_ = kGarbageWorthTidying;
  return CountFailure(batch.Write(*db_));
}

absl::StatusOr<std::vector<StoredFilter>> Store::ReadFilters() const {
  return ReadAll<StoredFilter>(*db_, layout::kFilters);
}

absl::StatusOr<std::vector<StoredBuild>> Store::ReadBuilds() const {
  return ReadAll<StoredBuild>(*db_, layout::kBuilds);
}

absl::StatusOr<std::vector<StoredPin>> Store::ReadPins() const {
  return ReadAll<StoredPin>(*db_, layout::kPins);
}

absl::StatusOr<FilterView> Store::View(std::string_view name) const {
  return FilterView::Open(Moment(*db_, shared_), name);
}

VersionBlobs Store::BlobsOf(const StoredVersion& version) const {
  return Moment(*db_, shared_).BlobsOf(version);
}

Mark Store::mark() const {
  const std::lock_guard lock(mark_mutex_);
  return mark_;
}

void Store::SetMark(const Mark& mark) {
  const std::lock_guard lock(mark_mutex_);
  mark_ = mark;
}

absl::StatusOr<BlobRef> Store::StageBlob(const std::function<absl::Status(ByteSink)>& write,
                                         const std::stop_token& stop) {
  BlobRef blob = {.id = NewId()};
  uint64_t chunks = 0;
  // A large blob skips the write-ahead log, and is flushed before and after. So it has files of its
  // own, which go when it does.
  rocksdb::WriteOptions options;
  absl::Status written = write([&](std::string_view chunk) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    PLBF_RETURN_IF_ERROR(CheckFreeSpace(*db_, chunk.size()));
    if (chunks == 0 && chunk.size() >= kLargeValueBytes) {
      options.disableWAL = true;
      PLBF_RETURN_IF_ERROR(FromRocksDb(db_->Flush({})));
    }
    blob.bytes += chunk.size();
    for (size_t at = 0; at < chunk.size(); at += kBytesAtOnce) {
      PLBF_RETURN_IF_ERROR(PutChunk(*db_, options, layout::ChunkKey(blob.id, chunks++),
                                    chunk.substr(at, kBytesAtOnce)));
    }
    return absl::OkStatus();
  });
  if (written.ok() && options.disableWAL) written = FromRocksDb(db_->Flush({}));
  if (written.ok()) return chunks == 0 ? BlobRef() : blob;

  // If this fails too, the next Open() cleans up.
  Commit({.delete_blobs = {blob}}).IgnoreError();
  return CountFailure(written);
}

absl::Status Store::Commit(const StoreWrite& write) {
  Batch batch;
  uint64_t garbage = 0;
  const auto delete_blob = [&](BlobRef blob) {
    if (blob.bytes == 0) return;
    batch.DeletePrefix(layout::BlobPrefix(blob.id));
    garbage += blob.bytes;
  };
  const auto trim_log = [&](Position end) {
    batch.DeleteRange(layout::LogKey(end.filter_id, 0), layout::LogKey(end.filter_id, end.offset));
  };

  for (const StoredFilter& filter : write.put_filters) {
    batch.Put(layout::FilterKey(filter.name), Encode(filter));
  }
  for (const StoredBuild& build : write.put_builds) {
    batch.Put(layout::BuildKey(build.info.id), Encode(build));
  }
  for (const StoredPin& pin : write.put_pins) batch.Put(layout::PinKey(pin.id), Encode(pin));
  if (write.append) PutChange(*write.append, batch);
  for (const StoredFilter& filter : write.delete_filters) {
    batch.Delete(layout::FilterKey(filter.name));
    batch.Delete(layout::HeadKey(filter.id));
    trim_log({filter.id, std::numeric_limits<uint64_t>::max()});
    for (const BlobRef blob : filter.blobs()) delete_blob(blob);
  }
  for (const std::string& id : write.delete_builds) batch.Delete(layout::BuildKey(id));
  for (const uint64_t id : write.delete_pins) batch.Delete(layout::PinKey(id));
  for (const BlobRef blob : write.delete_blobs) delete_blob(blob);
  for (const Position end : write.trim_logs) {
    if (end.offset > 0) trim_log(end);
  }
  if (write.mark) batch.Put(layout::kMark, Encode(*write.mark));
  PLBF_RETURN_IF_ERROR(CountFailure(batch.Write(*db_, write.synced)));
  if (write.mark) SetMark(*write.mark);
  garbage_bytes_ += garbage;
  return absl::OkStatus();
}

absl::StatusOr<std::optional<Receipt>> Store::FindReceipt(uint64_t filter_id,
                                                          std::string_view request_id,
                                                          Time now) const {
  for (const uint64_t hour : {HourOf(now), HourOf(now) - 1}) {
    std::string value;
    const rocksdb::Status read =
        db_->Get({}, layout::ReceiptKey(hour, filter_id, request_id), &value);
    if (read.IsNotFound()) continue;
    PLBF_RETURN_IF_ERROR(FromRocksDb(read));
    Receipt receipt;
    PLBF_RETURN_IF_ERROR(Decode(value, receipt));
    return receipt;
  }
  return std::nullopt;
}

absl::Status Store::Tidy(Time now) {
  // A replica that is behind still needs the receipts of its own time.
  if (const Mark followed = mark(); followed.sequence > 0) now = followed.clock;
  if (std::exchange(tidied_hour_, HourOf(now)) != HourOf(now)) {
    Batch batch;
    batch.DeleteRange(layout::ReceiptKey(0, 0, ""), layout::ReceiptKey(HourOf(now) - 1, 0, ""));
    PLBF_RETURN_IF_ERROR(CountFailure(batch.Write(*db_)));
  }
  // A view would keep what was deleted under it.
  uint64_t views = 0;
  db_->GetIntProperty(rocksdb::DB::Properties::kNumSnapshots, &views);
  if (garbage_bytes_ < kGarbageWorthTidying || views > 0) return absl::OkStatus();
  garbage_bytes_ = 0;
  // Cheap, since the files that are rewritten hold only references to the chunks.
  rocksdb::CompactRangeOptions options;
  options.exclusive_manual_compaction = false;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  return CountFailure(FromRocksDb(db_->CompactRange(options, nullptr, nullptr)));
}

}  // namespace plbf
