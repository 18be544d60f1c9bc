#include "server/builds/spool_folder.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <absl/status/status.h>
#include <fmt/format.h>

namespace plbf {
namespace {

// Many kernels cannot preempt a copy, so a longer read or write would delay queries.
constexpr size_t kBytesAtOnce = size_t{64} << 10;

absl::Status SpoolError(std::string_view action, int error) {
  const std::string text =
      fmt::format("cannot {} the spool: {}", action, std::generic_category().message(error));
  return error == ENOSPC || error == EDQUOT || error == EMFILE ? absl::ResourceExhaustedError(text)
                                                               : absl::InternalError(text);
}

struct SpoolQuota {
  uint64_t most_bytes = 0;
  std::atomic<uint64_t> taken = 0;
};

class FileScratch final : public Scratch {
 public:
  FileScratch(int file, std::shared_ptr<SpoolQuota> quota)
      : file_(file), quota_(std::move(quota)) {}
  FileScratch(const FileScratch&) = delete;
  FileScratch& operator=(const FileScratch&) = delete;
  ~FileScratch() override {
    close(file_);
    quota_->taken -= reserved_;
  }

  absl::Status Append(std::span<const std::byte> bytes) override {
    reserved_ += bytes.size();
    if ((quota_->taken += bytes.size()) > quota_->most_bytes) {
      return absl::ResourceExhaustedError(fmt::format(
          "the spool would pass its limit of {} bytes (--max-spool-bytes)", quota_->most_bytes));
    }
    while (!bytes.empty()) {
      const ssize_t written =
          TEMP_FAILURE_RETRY(write(file_, bytes.data(), std::min(bytes.size(), kBytesAtOnce)));
      if (written < 0) return SpoolError("write", errno);
      bytes = bytes.subspan(written);
      size_ += written;
    }
    return absl::OkStatus();
  }

  absl::Status Read(uint64_t offset, std::span<std::byte> out) const override {
    while (!out.empty()) {
      const ssize_t got = TEMP_FAILURE_RETRY(
          pread(file_, out.data(), std::min(out.size(), kBytesAtOnce), static_cast<off_t>(offset)));
      if (got <= 0) return SpoolError("read", got < 0 ? errno : EIO);
      out = out.subspan(got);
      offset += got;
    }
    return absl::OkStatus();
  }

  uint64_t size() const override { return size_; }

 private:
  int file_;
  std::shared_ptr<SpoolQuota> quota_;
  uint64_t reserved_ = 0;
  uint64_t size_ = 0;
};

}  // namespace

absl::StatusOr<ScratchFactory> OpenSpoolFolder(const std::filesystem::path& folder,
                                               uint64_t most_bytes) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) return SpoolError("make", error.value());
  // A crash between creating a file and unlinking it leaves an empty file behind.
  for (const auto& file : std::filesystem::directory_iterator(folder, error)) {
    if (file.file_size(error) == 0) std::filesystem::remove(file, error);
  }

  const auto quota = std::make_shared<SpoolQuota>();
  quota->most_bytes = most_bytes;
  return [folder, quota]() -> absl::StatusOr<std::unique_ptr<Scratch>> {
    std::string path = folder / "XXXXXX";
    const int file = mkostemp(path.data(), O_CLOEXEC);
    if (file < 0) return SpoolError("open", errno);
    unlink(path.c_str());
    return std::make_unique<FileScratch>(file, quota);
  };
}

}  // namespace plbf
