#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include <absl/cleanup/cleanup.h>
#include <gtest/gtest.h>
#include <rocksdb/env.h>

#include "core/bytes/byte_writer.h"
#include "core/keys/random.h"
#include "server/catalog/catalog.h"
#include "server/store/store.h"
#include "tests/server/store_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

ino_t InodeOf(const std::string& path) {
  struct stat status{};
  stat(path.c_str(), &status);
  return status.st_ino;
}

// Knows how much of each file has been synced.
class Disk final : public rocksdb::EnvWrapper {
 public:
  Disk() : EnvWrapper(Env::Default()) {}

  rocksdb::Status NewWritableFile(const std::string& path,
                                  std::unique_ptr<rocksdb::WritableFile>* file,
                                  const rocksdb::EnvOptions& options) override {
    const std::lock_guard lock(mutex_);
    rocksdb::Status opened = target()->NewWritableFile(path, file, options);
    if (!opened.ok()) return opened;
    synced_[InodeOf(path)] = 0;
    *file = std::make_unique<File>(*this, std::move(*file), InodeOf(path));
    return opened;
  }

  rocksdb::Status DeleteFile(const std::string& path) override {
    const std::lock_guard lock(mutex_);
    return target()->DeleteFile(path);
  }

  rocksdb::Status RenameFile(const std::string& from, const std::string& to) override {
    const std::lock_guard lock(mutex_);
    return target()->RenameFile(from, to);
  }

  // Copies what a power cut would leave of a folder now.
  void CopySynced(const std::string& folder, const ScratchFolder& to) {
    const std::lock_guard lock(mutex_);
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
      to.Write(file.path().filename().string(),
               ReadFile(file.path()).substr(0, synced_[InodeOf(file.path())]));
    }
  }

 private:
  class File final : public rocksdb::WritableFileWrapper {
   public:
    File(Disk& disk, std::unique_ptr<WritableFile> real, ino_t inode)
        : WritableFileWrapper(real.get()), disk_(disk), real_(std::move(real)), inode_(inode) {}

    rocksdb::Status Fsync() override { return Sync(); }
    rocksdb::Status Sync() override {
      const std::lock_guard lock(disk_.mutex_);
      disk_.synced_[inode_] = real_->GetFileSize();
      return rocksdb::Status::OK();
    }

   private:
    Disk& disk_;
    std::unique_ptr<WritableFile> real_;
    ino_t inode_;
  };

  std::mutex mutex_;
  std::map<ino_t, uint64_t> synced_;
};

using PowerCut = StoreTest;

TEST_F(PowerCut, KeepsAllThatWasAcknowledged) {
  Disk disk;
  const absl::Cleanup close_before_the_disk_goes = [this] { Close(); };
  Close();
  std::filesystem::remove_all(path());
  Reopen({}, &disk);

  Random random(120);
  KeyList present;
  for (int step = 0; step < 40; ++step) {
    const uint64_t choice = step < 2 ? 0 : random.Below(5);
    if (choice == 0) Publish("a", {present});
    if (choice == 1) Must(NewCompactor().CompactNow("a", {}));
    if (choice == 2)
      Must(catalog().Activate("a", Must(catalog().View("a")).record().versions[0].version));
    if (choice > 2) {
      const KeyList keys = RandomKeys(1 + random.Below(300), step);
      Add("a", keys);
      present.Append(keys);
    }
    // Neither acknowledged nor synced, so it shows that the cut does throw writes away.
    Must(store().StageBlob([](const ByteSink& sink) { return sink("never synced"); }, {}));

    const ScratchFolder remains;
    disk.CopySynced(path(), remains);
    for (const auto& file : std::filesystem::directory_iterator(remains.Path(""))) {
      const std::string bytes = ReadFile(file.path());
      ASSERT_FALSE(file.path().extension() == ".log" && bytes.ends_with("never synced"));
    }
    const auto store = Must(Store::Open(remains.Path("")));
    LocalLog log;
    const auto restarted = Must(Replica::Open(*store, log, {}, metrics()));
    const Catalog::Handle filter = Must(restarted->catalog().Find("a"));
    ASSERT_EQ(filter->Describe(), Must(catalog().Find("a"))->Describe()) << "step " << step;
    std::vector<uint8_t> answers(present.size());
    Must(filter->Query(present.batch(), answers));
    ASSERT_EQ(std::count(answers.begin(), answers.end(), 0), 0) << "step " << step;
  }
}

}  // namespace
}  // namespace plbf
