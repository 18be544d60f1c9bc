#include "server/store/store.h"

#include <set>
#include <system_error>
#include <utility>

#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "core/filter/snapshot.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// The keys. Numbers in them are 16 hexadecimal digits, which sort as numbers do.
//
//   format                      kFormatVersion
//   filter/NAME                 a FilterRecord
//   build/ID                    a BuildRecord
//   snapshot/ID/CHUNK           a piece of a snapshot
constexpr std::string_view kFormatKey = "format";
constexpr std::string_view kFormatVersion = "1";
constexpr std::string_view kFilters = "filter/";
constexpr std::string_view kBuilds = "build/";
constexpr std::string_view kSnapshots = "snapshot/";

std::string KeyIn(std::string_view prefix, std::string_view name) {
  return std::string(prefix).append(name);
}

std::string SnapshotPrefix(uint64_t id) { return fmt::format("{}{:016x}/", kSnapshots, id); }

std::string ChunkKey(uint64_t id, uint64_t chunk) {
  return fmt::format("{}{:016x}", SnapshotPrefix(id), chunk);
}

// The first key that is past all with this prefix.
std::string EndOf(std::string_view prefix) {
  std::string end(prefix);
  ++end.back();
  return end;
}

absl::Status FromRocksDb(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  const std::string text = status.ToString();
  if (status.IsNoSpace()) return absl::ResourceExhaustedError("the disk is full: " + text);
  if (status.IsCorruption()) return absl::DataLossError(text);
  return absl::InternalError("the store failed: " + text);
}

rocksdb::WriteOptions Synced() {
  rocksdb::WriteOptions options;
  options.sync = true;
  return options;
}

// Everything is read once, into structures of our own.
rocksdb::ReadOptions Uncached() {
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  return options;
}

rocksdb::Options DatabaseOptions() {
  rocksdb::Options options;
  options.create_if_missing = true;
  // Filters do not compress.
  options.compression = rocksdb::kNoCompression;
  // Chunks live in blob files, so that compaction need not copy them, and so that a damaged one
  // takes no other value with it.
  options.enable_blob_files = true;
  options.min_blob_size = 4 << 10;
  options.enable_blob_garbage_collection = true;
  options.write_buffer_size = 16 << 20;
  options.max_open_files = 256;
  options.max_log_file_size = 4 << 20;
  options.keep_log_file_num = 4;
  // The default would open a damaged log as if the writes after the damage had never been made.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  return options;
}

template <typename Record>
absl::StatusOr<std::vector<Record>> ReadAll(rocksdb::DB& db, std::string_view prefix) {
  const std::string end = EndOf(prefix);
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options = Uncached();
  options.iterate_upper_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> entry(db.NewIterator(options));
  std::vector<Record> records;
  for (entry->Seek(prefix); entry->Valid(); entry->Next()) {
    PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), records.emplace_back()));
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
  return records;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return absl::FailedPreconditionError(error.message());

  rocksdb::DB* db = nullptr;
  const rocksdb::Status opened = rocksdb::DB::Open(DatabaseOptions(), folder, &db);
  if (opened.IsIOError() && opened.ToString().find("lock") != std::string::npos) {
    return absl::FailedPreconditionError("another plbfd is using it");
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(opened));
  std::unique_ptr<Store> store(new Store(std::unique_ptr<rocksdb::DB>(db)));
  PLBF_RETURN_IF_ERROR(store->CheckFormat());
  PLBF_RETURN_IF_ERROR(store->DeleteUnnamedSnapshots());
  return store;
}

Store::Store(std::unique_ptr<rocksdb::DB> db) : db_(std::move(db)) {}

Store::~Store() = default;

absl::Status Store::CheckFormat() {
  std::string version;
  const rocksdb::Status read = db_->Get(Uncached(), kFormatKey, &version);
  if (read.IsNotFound()) return FromRocksDb(db_->Put(Synced(), kFormatKey, kFormatVersion));
  PLBF_RETURN_IF_ERROR(FromRocksDb(read));
  if (version == kFormatVersion) return absl::OkStatus();
  return absl::FailedPreconditionError(
      fmt::format("it has format version {}, and this release reads only {}; use a newer plbfd",
                  version, kFormatVersion));
}

// Deletes the gaps between the named ones, and so reads no chunk, which might be damaged.
absl::Status Store::DeleteUnnamedSnapshots() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, ReadFilters());
  std::set<std::string> named;
  for (const StoredFilter& filter : filters) {
    for (const StoredVersion& version : filter.versions) {
      named.insert(SnapshotPrefix(version.snapshot.id));
    }
  }
  named.insert(EndOf(kSnapshots));
  rocksdb::WriteBatch batch;
  std::string gap(kSnapshots);
  for (const std::string& prefix : named) {
    PLBF_RETURN_IF_ERROR(FromRocksDb(batch.DeleteRange(gap, prefix)));
    gap = EndOf(prefix);
  }
  return FromRocksDb(db_->Write({}, &batch));
}

absl::StatusOr<std::vector<StoredFilter>> Store::ReadFilters() const {
  return ReadAll<StoredFilter>(*db_, kFilters);
}

absl::StatusOr<std::vector<StoredBuild>> Store::ReadBuilds() const {
  return ReadAll<StoredBuild>(*db_, kBuilds);
}

absl::StatusOr<Filter> Store::ReadSnapshot(SnapshotRef snapshot) const {
  std::string chunk;
  uint64_t next = 0;
  const auto source = [&]() -> absl::StatusOr<std::string_view> {
    const rocksdb::Status read = db_->Get(Uncached(), ChunkKey(snapshot.id, next++), &chunk);
    if (read.IsNotFound()) return std::string_view();
    PLBF_RETURN_IF_ERROR(FromRocksDb(read));
    return chunk;
  };
  return plbf::ReadSnapshot(source, snapshot.bytes);
}

absl::StatusOr<SnapshotRef> Store::StageSnapshot(const Filter& filter,
                                                 const std::stop_token& stop) {
  SnapshotRef snapshot = {.id = NewId()};
  uint64_t next = 0;
  absl::Status written = WriteSnapshot(filter, [&](std::string_view chunk) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    snapshot.bytes += chunk.size();
    return FromRocksDb(db_->Put({}, ChunkKey(snapshot.id, next++), chunk));
  });
  if (written.ok()) return snapshot;
  // If this fails too, the next Open() cleans up.
  Commit({.delete_snapshots = {snapshot}}).IgnoreError();
  return written;
}

absl::Status Store::Commit(const StoreWrite& write) {
  rocksdb::WriteBatch batch;
  absl::Status status;
  for (const StoredFilter& filter : write.put_filters) {
    PLBF_ASSIGN_OR_RETURN(const std::string value, Encode(filter));
    status.Update(FromRocksDb(batch.Put(KeyIn(kFilters, filter.name), value)));
  }
  for (const StoredBuild& build : write.put_builds) {
    PLBF_ASSIGN_OR_RETURN(const std::string value, Encode(build));
    status.Update(FromRocksDb(batch.Put(KeyIn(kBuilds, build.info.id), value)));
  }
  for (const std::string& name : write.delete_filters) {
    status.Update(FromRocksDb(batch.Delete(KeyIn(kFilters, name))));
  }
  for (const std::string& id : write.delete_builds) {
    status.Update(FromRocksDb(batch.Delete(KeyIn(kBuilds, id))));
  }
  for (const SnapshotRef& snapshot : write.delete_snapshots) {
    const std::string prefix = SnapshotPrefix(snapshot.id);
    status.Update(FromRocksDb(batch.DeleteRange(prefix, EndOf(prefix))));
  }
  PLBF_RETURN_IF_ERROR(status);
  return FromRocksDb(db_->Write(Synced(), &batch));
}

}  // namespace plbf
