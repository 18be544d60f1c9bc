#include "server/store/record_index.h"

#include <algorithm>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include <absl/strings/numbers.h>
#include <fmt/format.h>
#include <rocksdb/env.h>
#include <rocksdb/file_system.h>
#include <spdlog/spdlog.h>

#include "core/bytes/blob.h"
#include "core/status/status.h"
#include "server/store/database.h"

namespace plbf {
namespace {

// The file is opened for each batch, so that many filters cannot use up the file descriptors.
absl::StatusOr<ReadAt> OpenForReading(const std::filesystem::path& path) {
  std::unique_ptr<rocksdb::FSRandomAccessFile> opened;
  const rocksdb::Status status =
      rocksdb::FileSystem::Default()->NewRandomAccessFile(path, {}, &opened, nullptr);
  if (status.IsPathNotFound()) return absl::DataLossError("the index of the records is missing");
  PLBF_RETURN_IF_ERROR(FromRocksDb(status));
  opened->Hint(rocksdb::FSRandomAccessFile::kRandom);  // The kernel must not read ahead.
  return [file = std::shared_ptr(std::move(opened))](uint64_t offset, std::span<std::byte> out) {
    rocksdb::Slice got;
    PLBF_RETURN_IF_ERROR(FromRocksDb(
        file->Read(offset, out.size(), {}, &got, reinterpret_cast<char*>(out.data()), nullptr)));
    return got.size() == out.size() ? absl::OkStatus()
                                    : absl::DataLossError("the index of the records is truncated");
  };
}

// Writing an index must leave enough free disk space for the store.
absl::Status CheckRoomForIndex(const std::filesystem::path& folder, uint64_t bytes) {
  std::error_code unknown;
  const uint64_t free = std::filesystem::space(folder, unknown).available;
  if (unknown || free >= 2 * bytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      fmt::format("the disk is too full to index the records: {} bytes are free, and {} are needed",
                  free, 2 * bytes));
}

}  // namespace

bool RecordIndex::IsBuilt() {
  const MutexLock lock(mutex_);
  return HasCompleteFile();
}

bool RecordIndex::HasCompleteFile() {
  std::error_code missing;
  built_ =
      built_ || std::filesystem::file_size(path_, missing) == listings_offset() + listings_.bytes();
  return built_;
}

absl::Status RecordIndex::Build(const ReadView& view, const std::stop_token& stop) {
  const MutexLock lock(mutex_);
  if (HasCompleteFile()) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(records_damage_);
  absl::Status written = WriteFile(view, stop);
  built_ = written.ok();
  std::error_code ignored;
  if (!built_) std::filesystem::remove(path_, ignored);
  if (absl::IsDataLoss(written) && view.HasLocalCopy(records_)) records_damage_ = written;
  return written;
}

absl::Status RecordIndex::WriteFile(const ReadView& view, const std::stop_token& stop) const {
  rocksdb::Env& env = *rocksdb::Env::Default();
  PLBF_RETURN_IF_ERROR(FromRocksDb(env.CreateDirIfMissing(path_.parent_path())));
  PLBF_RETURN_IF_ERROR(
      CheckRoomForIndex(path_.parent_path(), listings_offset() + listings_.bytes()));
  rocksdb::EnvOptions options;
  options.use_mmap_writes = false;
  std::unique_ptr<rocksdb::WritableFile> file;
  PLBF_RETURN_IF_ERROR(FromRocksDb(env.NewWritableFile(path_, &file, options)));

  std::string buffer;
  const auto flush = [&] {
    const rocksdb::Status appended = file->Append(buffer);
    buffer.clear();
    return appended.ok() ? CheckNotStopped(stop) : FromRocksDb(appended);
  };
  const auto write = [&](std::string_view bytes) {
    buffer.append(bytes);
    return buffer.size() < Database::kBytesAtOnce ? absl::OkStatus() : flush();
  };
  PLBF_RETURN_IF_ERROR(RecordPages::WriteIndex(view.BlobOf(records_), write));
  PLBF_RETURN_IF_ERROR(CopyBlob(view.BlobOf(listings_), write));
  PLBF_RETURN_IF_ERROR(flush());
  return FromRocksDb(file->Close());
}

template <typename Pages, typename Load, typename LookUp>
absl::Status RecordIndex::WithPages(std::shared_ptr<const Pages> RecordIndex::* cached,
                                    const Load& load, const LookUp& look_up) {
  const absl::StatusOr<ReadAt> read = OpenForReading(path_);
  absl::Status outcome = read.status();
  MutexLock lock(mutex_);
  if (outcome.ok() && !(this->*cached)) {
    absl::StatusOr<Pages> loaded = load(*read);
    // After a downgrade, the file may be in a newer release's format.
    outcome = absl::IsUnimplemented(loaded.status())
                  ? absl::DataLossError(loaded.status().message())
                  : loaded.status();
    if (loaded.ok()) this->*cached = std::make_shared<Pages>(*std::move(loaded));
  }
  const std::shared_ptr<const Pages> pages = this->*cached;
  lock.unlock();

  if (outcome.ok()) outcome = look_up(*read, *pages);
  if (!absl::IsDataLoss(outcome)) return outcome;
  lock.lock();
  if (this->*cached == pages) Discard(outcome);  // Otherwise another query has replaced the file.
  return outcome;
}

absl::Status RecordIndex::Confirm(std::span<const KeyHash> hashes, std::span<uint8_t> answers) {
  if (std::ranges::find(answers, 1) == answers.end()) return absl::OkStatus();
  return WithPages(
      &RecordIndex::pages_,
      [&](const ReadAt& read) { return RecordPages::OfIndex(read, records_.bytes()); },
      [&](const ReadAt& read, const RecordPages& pages) {
        return pages.Confirm(read, hashes, answers);
      });
}

absl::Status RecordIndex::FindListings(std::span<const KeyHash> hashes,
                                       absl::FunctionRef<void(size_t, const Listing&)> found) {
  if (listings_.bytes() == 0) return absl::OkStatus();
  const auto listings = [&](const ReadAt& read) {
    return BlobAt(read, listings_offset(), listings_.bytes());
  };
  return WithPages(
      &RecordIndex::listing_pages_,
      [&](const ReadAt& read) { return ListingPages::Of(listings(read)); },
      [&](const ReadAt& read, const ListingPages& pages) {
        return pages.Find(listings(read).read, hashes, found);
      });
}

void RecordIndex::Discard(const absl::Status& damage) {
  spdlog::warn("making {} again from the records: {}", path_.string(),
               std::string(damage.message()));
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
  built_ = false;
  pages_ = nullptr;
  listing_pages_ = nullptr;
}

RecordIndexFolder::RecordIndexFolder(std::filesystem::path folder) : folder_(std::move(folder)) {
  std::error_code missing;
  for (const auto& file : std::filesystem::directory_iterator(folder_, missing)) {
    uint64_t id = 0;
    if (absl::SimpleHexAtoi(file.path().filename().string(), &id)) indexes_[id];
  }
}

std::shared_ptr<RecordIndex> RecordIndexFolder::Get(const VersionMetadata& version) {
  const BlobRef& records = version.records_blob();
  if (records.bytes() == 0) return nullptr;
  const MutexLock lock(mutex_);
  std::shared_ptr<RecordIndex> index = indexes_[records.id()].lock();
  if (index) return index;
  index = std::make_shared<RecordIndex>(PathOf(records.id()), version);
  indexes_[records.id()] = index;
  return index;
}

absl::Status RecordIndexFolder::DeleteUnused() {
  std::vector<uint64_t> unused;
  MutexLock lock(mutex_);
  for (const auto& [id, index] : indexes_) {
    if (index.expired()) unused.push_back(id);
  }
  for (const uint64_t id : unused) indexes_.erase(id);
  lock.unlock();
  // If a rollback needs one of these files just now, it is found missing and is made again.
  absl::Status outcome;
  for (const uint64_t id : unused) {
    std::error_code error;
    std::filesystem::remove(PathOf(id), error);
    if (error) outcome = absl::InternalError(PathOf(id).string() + ": " + error.message());
  }
  return outcome;
}

std::filesystem::path RecordIndexFolder::PathOf(uint64_t records_id) const {
  return folder_ / fmt::format("{:016x}", records_id);
}

}  // namespace plbf
