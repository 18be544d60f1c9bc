#include "server/monitor/traffic_folder.h"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <iterator>
#include <system_error>
#include <utility>

#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;

constexpr double kSteadyBytesPerSecond = 64 << 10;
// A burst of this length may replace both of a filter's files.
constexpr std::chrono::seconds kBurstTime(128);

absl::Status TrafficError(std::string_view action, const std::error_code& error) {
  return absl::InternalError(
      fmt::format("cannot {} the stored traffic: {}", action, error.message()));
}

absl::Status LastTrafficError(std::string_view action) {
  return TrafficError(action, {errno, std::generic_category()});
}

// Appends the file's keys, and returns the length of its intact part. A missing file is empty.
absl::StatusOr<uint64_t> ReadKeys(const fs::path& path, std::vector<std::string>& keys) {
  std::error_code error;
  const uint64_t size = fs::file_size(path, error);
  if (error == std::errc::no_such_file_or_directory) return 0;
  if (error) return TrafficError("read", error);
  std::string bytes(size, 0);
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    return LastTrafficError("read");
  }
  if (!bytes.starts_with(TrafficFolder::kMagic)) return 0;
  size_t end = TrafficFolder::kMagic.size();
  while (end < size) {
    const auto length = static_cast<uint8_t>(bytes[end]);
    if (end + 1 + length > size) break;  // A crash cut the last write short.
    keys.push_back(bytes.substr(end + 1, length));
    end += 1 + length;
  }
  return end;
}

// Encodes all keys, or an even share of them that takes about `most_bytes`.
std::string EncodeKeys(std::span<const std::string_view> keys, double most_bytes) {
  double all_bytes = 0;
  for (const std::string_view key : keys) all_bytes += static_cast<double>(1 + key.size());
  const double share = std::min(most_bytes / all_bytes, 1.0);
  std::string bytes;
  double due = 0;
  for (const std::string_view key : keys) {
    if ((due += share) < 1) continue;
    due -= 1;
    bytes.append(1, static_cast<char>(key.size())).append(key);
  }
  return bytes;
}

}  // namespace

absl::StatusOr<std::unique_ptr<TrafficFolder>> TrafficFolder::Open(fs::path folder) {
  // An existing folder keeps its mode, since a container may run as another user at each start.
  if (mkdir(folder.c_str(), S_IRWXU) != 0 && errno != EEXIST) {
    return LastTrafficError("make the folder for");
  }
  std::unique_ptr<TrafficFolder> opened(new TrafficFolder(std::move(folder)));
  const MutexLock lock(opened->mutex_);
  std::error_code error;
  for (const fs::directory_entry& file : fs::directory_iterator(opened->folder_, error)) {
    const std::string name = file.path().stem();
    uint64_t id = 0;
    std::from_chars(name.data(), name.data() + name.size(), id, 16);
    if (id != 0) opened->filters_.try_emplace(id);
  }
  if (error) return TrafficError("list", error);
  return opened;
}

absl::Status TrafficFolder::Append(uint64_t filter_id, std::span<const std::string_view> keys) {
  if (keys.empty()) return absl::OkStatus();
  using Seconds = std::chrono::duration<double>;
  const MutexLock lock(mutex_);
  Files& files = filters_[filter_id];
  const Clock::time_point now = Clock::now();
  files.paid_until = std::max(files.paid_until, now);
  const Seconds credit = now + kBurstTime - files.paid_until;
  std::string bytes = EncodeKeys(keys, std::min<double>(credit.count() * kSteadyBytesPerSecond,
                                                        kFullFileBytes - kMagic.size()));
  files.paid_until += std::chrono::ceil<Clock::duration>(
      Seconds(static_cast<double>(bytes.size()) / kSteadyBytesPerSecond));
  return Write(filter_id, std::move(bytes), files);
}

absl::Status TrafficFolder::Write(uint64_t filter_id, std::string bytes, Files& files) const {
  const fs::path path = PathOf(filter_id, "new");
  // After a failure below, the next write looks for the intact part again.
  uint64_t length = std::exchange(files.new_bytes, 0);
  if (length == 0) {
    std::vector<std::string> unused;
    PLBF_ASSIGN_OR_RETURN(length, ReadKeys(path, unused));
  }
  std::error_code error;
  if (length > 0 && length + bytes.size() > kFullFileBytes) {
    fs::rename(path, PathOf(filter_id, "old"), error);
    length = 0;
  }
  if (length > 0) fs::resize_file(path, length, error);
  if (error) return TrafficError("write", error);
  if (length == 0) bytes.insert(0, kMagic);
  std::ofstream file(path, std::ios::binary | (length == 0 ? std::ios::trunc : std::ios::app));
  if (!file.write(bytes.data(), std::ssize(bytes)).flush()) return LastTrafficError("write");
  files.new_bytes = length + bytes.size();
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> TrafficFolder::Read(uint64_t filter_id) const {
  std::vector<std::string> keys;
  const MutexLock lock(mutex_);
  for (const std::string_view extension : {"old", "new"}) {
    PLBF_RETURN_IF_ERROR(ReadKeys(PathOf(filter_id, extension), keys).status());
  }
  return keys;
}

bool TrafficFolder::empty() const {
  const MutexLock lock(mutex_);
  return filters_.empty();
}

absl::Status TrafficFolder::DeleteAllExcept(const std::set<uint64_t>& filter_ids) {
  absl::Status status;
  const MutexLock lock(mutex_);
  for (auto filter = filters_.begin(); filter != filters_.end();) {
    bool deleted = !filter_ids.contains(filter->first);
    for (const std::string_view extension : {"old", "new"}) {
      std::error_code error;
      if (deleted) fs::remove(PathOf(filter->first, extension), error);
      if (error) status.Update(TrafficError("delete", error));
      deleted &= !error;
    }
    filter = deleted ? filters_.erase(filter) : std::next(filter);
  }
  return status;
}

fs::path TrafficFolder::PathOf(uint64_t filter_id, std::string_view extension) const {
  return folder_ / fmt::format("{:016x}.{}", filter_id, extension);
}

}  // namespace plbf
