#ifndef PLBF_TESTS_SERVER_SIMULATED_DISK_H_
#define PLBF_TESTS_SERVER_SIMULATED_DISK_H_

#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include <rocksdb/env.h>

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
    synced_[InodeOf(path)] = 0;
    *file = std::make_unique<File>(*this, std::move(*file), path);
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

  // Copies what a power cut would leave of a folder now.
  void CopySynced(const std::string& folder, const ScratchFolder& to) {
    const MutexLock lock(mutex_);
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
      const auto synced = synced_.find(InodeOf(file.path()));
      // A file that was not written through this disk was there before, and is intact.
      const size_t bytes = synced == synced_.end() ? std::string::npos : synced->second;
      to.Write(file.path().filename().string(), ReadFile(file.path()).substr(0, bytes));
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
    rocksdb::Status Sync() override { return disk_.Sync(inode_, real_->GetFileSize(), is_log_); }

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

  rocksdb::Status Sync(ino_t inode, uint64_t bytes, bool is_log) {
    MutexLock lock(mutex_);
    const std::function<rocksdb::Status()> hook = is_log ? before_sync_ : nullptr;
    lock.unlock();
    rocksdb::Status allowed = hook ? hook() : rocksdb::Status::OK();
    lock.lock();
    if (allowed.ok()) synced_[inode] = bytes;
    return allowed;
  }

  Mutex mutex_;
  std::map<ino_t, uint64_t> synced_ PLBF_GUARDED_BY(mutex_);
  std::function<rocksdb::Status()> before_sync_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATED_DISK_H_
