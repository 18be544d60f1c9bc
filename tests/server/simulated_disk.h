#ifndef PLBF_TESTS_SERVER_SIMULATED_DISK_H_
#define PLBF_TESTS_SERVER_SIMULATED_DISK_H_

#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include "core/keys/random.h"
#include "core/parallel/mutex.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// Real files, of which it knows how much has been synced. Thread-safe.
class SimulatedDisk final : public rocksdb::EnvWrapper {
 public:
  SimulatedDisk() : EnvWrapper(Env::Default()) {}

  rocksdb::Status NewWritableFile(const std::string& path,
                                  std::unique_ptr<rocksdb::WritableFile>* file,
                                  const rocksdb::EnvOptions& options) override {
    const MutexLock lock(mutex_);
    rocksdb::Status opened = target()->NewWritableFile(path, file, options);
    if (!opened.ok()) return opened;
    ends_[InodeOf(path)] = {0};
    *file = std::make_unique<File>(*this, std::move(*file), path);
    return opened;
  }

  rocksdb::Status ReopenWritableFile(const std::string& path,
                                     std::unique_ptr<rocksdb::WritableFile>* file,
                                     const rocksdb::EnvOptions& options) override {
    rocksdb::Status opened = target()->ReopenWritableFile(path, file, options);
    if (opened.ok()) *file = std::make_unique<File>(*this, std::move(*file), path);
    return opened;
  }

  rocksdb::Status DeleteFile(const std::string& path) override {
    const MutexLock lock(mutex_);
    return target()->DeleteFile(path);
  }

  rocksdb::Status RenameFile(const std::string& from, const std::string& to) override {
    const MutexLock lock(mutex_);
    return target()->RenameFile(from, to);
  }

  // Copies what a power cut would leave of a folder now. Without a seed, that is only what was
  // synced. With one, each file keeps its own share of its later writes, the last perhaps torn.
  void CopyRemains(const std::string& folder, const ScratchFolder& to,
                   std::optional<uint64_t> seed = std::nullopt) {
    const MutexLock lock(mutex_);
    const std::set<std::filesystem::path> files(std::filesystem::directory_iterator(folder), {});
    // Which other files exist depends on timing, so the logs have random numbers of their own.
    Random for_logs(seed.value_or(0));
    Random for_others(seed.value_or(0) + 1);
    for (const std::filesystem::path& file : files) {
      // The indexes of the records are never synced, so a power cut may take them all.
      if (std::filesystem::is_directory(file)) continue;
      // A file that was not written through this disk was there before, and is intact.
      size_t bytes = std::string::npos;
      if (const auto found = ends_.find(InodeOf(file)); found != ends_.end()) {
        Random& random = file.extension() == ".log" ? for_logs : for_others;
        const std::vector<uint64_t>& ends = found->second;
        const size_t kept = seed ? random.Below(ends.size()) : 0;
        const bool torn = seed && random.Below(2) == 0 && kept + 1 < ends.size();
        bytes = torn ? std::midpoint(ends[kept], ends[kept + 1]) : ends[kept];
      }
      to.Write(file.filename().string(), ReadFile(file).substr(0, bytes));
    }
  }

  // Every sync of a write-ahead log first calls `hook`, which may block, and fails if the hook
  // does.
  void BeforeSync(std::function<rocksdb::Status()> hook) {
    const MutexLock lock(mutex_);
    before_sync_ = std::move(hook);
  }

 private:
  class File final : public rocksdb::WritableFileWrapper {
   public:
    File(SimulatedDisk& disk, std::unique_ptr<WritableFile> real, const std::string& path)
        : WritableFileWrapper(real.get()),
          disk_(disk),
          real_(std::move(real)),
          inode_(InodeOf(path)),
          is_log_(path.ends_with(".log")) {}

    rocksdb::Status Fsync() override { return Sync(); }
    rocksdb::Status Sync() override { return disk_.Sync(inode_, is_log_); }

    rocksdb::Status Append(const rocksdb::Slice& bytes) override {
      const MutexLock lock(disk_.mutex_);
      rocksdb::Status written = real_->Append(bytes);
      disk_.ends_[inode_].push_back(real_->GetFileSize());
      return written;
    }
    rocksdb::Status Append(const rocksdb::Slice& bytes,
                           const rocksdb::DataVerificationInfo& /*checksum*/) override {
      return Append(bytes);
    }

   private:
    SimulatedDisk& disk_;
    std::unique_ptr<WritableFile> real_;
    ino_t inode_;
    bool is_log_;
  };

  static ino_t InodeOf(const std::string& path) {
    struct stat status{};
    stat(path.c_str(), &status);
    return status.st_ino;
  }

  rocksdb::Status Sync(ino_t inode, bool is_log) {
    MutexLock lock(mutex_);
    const uint64_t bytes = ends_.at(inode).back();
    const std::function<rocksdb::Status()> hook = is_log ? before_sync_ : nullptr;
    lock.unlock();
    rocksdb::Status allowed = hook ? hook() : rocksdb::Status::OK();
    lock.lock();
    if (allowed.ok()) std::erase_if(ends_.at(inode), [&](uint64_t end) { return end < bytes; });
    return allowed;
  }

  Mutex mutex_;
  // For each file, its synced size, and then its size after each later write.
  std::map<ino_t, std::vector<uint64_t>> ends_ PLBF_GUARDED_BY(mutex_);
  std::function<rocksdb::Status()> before_sync_ PLBF_GUARDED_BY(mutex_);
};

// While this lives, RocksDB flushes nothing, as on a slow disk, and so needs every log.
class StalledFlush {
 public:
  explicit StalledFlush(rocksdb::DB& db) : db_(db) { db_.PauseBackgroundWork(); }
  StalledFlush(const StalledFlush&) = delete;
  StalledFlush& operator=(const StalledFlush&) = delete;
  ~StalledFlush() { db_.ContinueBackgroundWork(); }

  // Does what a full memory table does. After two calls, writes would wait for the flush.
  rocksdb::Status BeginNextLog() {
    rocksdb::FlushOptions options;
    options.wait = false;
    options.allow_write_stall = true;
    return db_.Flush(options);
  }

 private:
  rocksdb::DB& db_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATED_DISK_H_
