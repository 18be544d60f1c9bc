#ifndef PLBF_SERVER_STATE_BUILD_TABLE_H_
#define PLBF_SERVER_STATE_BUILD_TABLE_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "plbf/build.h"
#include "server/store/metadata.h"

namespace plbf {

// The error of a build whose daemon has died.
absl::Status InterruptedError();

// Every unfinished build of any replica, and the last kKeptBuilds builds. Thread-safe.
//
// A build is stored when it is queued and when it ends. Its progress in between is only in memory.
class BuildTable {
 public:
  static constexpr size_t kKeptBuilds = 1000;

  // Called when a build that this daemon queued changes its state. `from` is empty for a new build.
  // It runs under the table's lock, before anyone can see the change.
  using Observer = std::function<void(std::optional<BuildState> from, const BuildInfo& build)>;

  explicit BuildTable(Observer observer) : observer_(std::move(observer)) {}

  absl::StatusOr<BuildInfo> Get(std::string_view id) const { return Await(id, {}); }
  // Like Get(), but first waits up to `timeout` for the build to end.
  absl::StatusOr<BuildInfo> Await(std::string_view id, std::chrono::milliseconds timeout) const;
  // Newest first.
  std::vector<StoredBuild> List() const;
  std::vector<BuildInfo> ListRunningHere() const;
  // Ignores builds that failed or were cancelled, so that a retry builds again.
  std::optional<StoredBuild> FindRequest(std::string_view filter,
                                         std::string_view request_id) const;
  std::optional<StoredBuild> FindUnfinished(uint64_t lease) const;
  // Whether all earlier builds of its filter have ended.
  bool IsNext(std::string_view id) const;

  // Marks an unfinished build as running.
  void SetProgress(std::string_view id, BuildPhase phase, double progress);
  // If the build succeeds, `hook` runs just before the observer does.
  void OnSuccess(std::string_view id, std::function<void()> hook);

  // `proposed_here` says that this daemon proposed the change. The observer is also told when this
  // daemon has failed a build whose own daemon died.
  void Put(StoredBuild build, bool proposed_here);
  void Erase(const std::string& id);
  void ReplaceAll(const std::vector<StoredBuild>& builds);

 private:
  struct Entry {
    StoredBuild build;
    bool queued_here = false;
    std::function<void()> on_success;
  };

  void Transition(Entry& entry, StoredBuild next, bool proposed_here) PLBF_REQUIRES(mutex_);

  const Observer observer_;
  mutable Mutex mutex_;
  mutable ConditionVariable changed_;
  std::map<std::string, Entry, std::less<>> entries_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_BUILD_TABLE_H_
