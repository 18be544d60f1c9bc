#ifndef PLBF_SERVER_MONITOR_TRAFFIC_FOLDER_H_
#define PLBF_SERVER_MONITOR_TRAFFIC_FOLDER_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"

namespace plbf {

// The raw non-keys of the filters that learn from traffic. They are in plain files and not in the
// store, so that no checkpoint copies them, and deleting them takes effect at once. Thread-safe.
//
// Each filter has a file ID.new, which is appended to. When it is full, it replaces ID.old. A file
// is kMagic, and then for each key its length in one byte, and its bytes. It has no checksum and is
// not synced, since damage can only make the next model worse.
class TrafficFolder {
 public:
  static constexpr std::string_view kMagic = "PLBT\1";
  static constexpr uint64_t kFullFileBytes = uint64_t{4} << 20;

  static absl::StatusOr<std::unique_ptr<TrafficFolder>> Open(std::filesystem::path folder);

  // Keys have at most 255 bytes. To spare the disk, it keeps only an even share of them if they
  // come faster than 64 KiB per second for long.
  absl::Status Append(uint64_t filter_id, std::span<const std::string_view> keys);

  // Returns the keys, oldest first.
  absl::StatusOr<std::vector<std::string>> Read(uint64_t filter_id) const;

  bool empty() const;
  absl::Status DeleteAllExcept(const std::set<uint64_t>& filter_ids);

 private:
  using Clock = std::chrono::steady_clock;

  struct Files {
    uint64_t new_bytes = 0;        // The intact length of ID.new, or 0 if that has to be found out.
    Clock::time_point paid_until;  // When the bytes so far would be written at the steady rate.
  };

  explicit TrafficFolder(std::filesystem::path folder) : folder_(std::move(folder)) {}

  std::filesystem::path PathOf(uint64_t filter_id, std::string_view extension) const;
  absl::Status Write(uint64_t filter_id, std::string bytes, Files& files) const;

  const std::filesystem::path folder_;
  mutable Mutex mutex_;
  std::map<uint64_t, Files> filters_ PLBF_GUARDED_BY(mutex_);  // Those that may have files.
};

}  // namespace plbf

#endif  // PLBF_SERVER_MONITOR_TRAFFIC_FOLDER_H_
