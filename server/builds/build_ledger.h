#ifndef PLBF_SERVER_BUILDS_BUILD_LEDGER_H_
#define PLBF_SERVER_BUILDS_BUILD_LEDGER_H_

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "plbf/build.h"
#include "server/log/journal.h"
#include "server/log/log.h"
#include "server/log/pins.h"
#include "server/metrics/build_metrics.h"
#include "server/store/store.h"

namespace plbf {

// The state of every unfinished build, and of the last kKeptBuilds. Thread-safe.
//
// A build is stored when it is queued and when it ends. It succeeds with the switch to its version,
// and fails if its pin is released first. Metrics count the builds of this daemon.
class BuildLedger final : public Participant {
 public:
  static constexpr size_t kKeptBuilds = 1000;

  // The references must outlive it.
  BuildLedger(Store& store, Log& log, Pins& pins, BuildMetrics& metrics)
      : store_(store), log_(log), pins_(pins), metrics_(metrics) {}

  absl::StatusOr<BuildInfo> Get(std::string_view id) const;
  // Like Get(), but first waits up to `timeout` for the build to be done.
  absl::StatusOr<BuildInfo> Await(std::string_view id, std::chrono::milliseconds timeout) const;
  // Newest first.
  std::vector<StoredBuild> List() const;
  // One that failed or was cancelled does not count, so that a retry builds again.
  std::optional<StoredBuild> FindRequest(std::string_view filter,
                                         std::string_view request_id) const;

  // True if no earlier build of its filter is unfinished, on any replica.
  bool IsNext(std::string_view id) const;

  static std::string IdFor(const LogPin& pin) { return fmt::format("{:016x}", pin->id); }

  // Queues a build under the pin, or returns the one with this request id. Calls must not overlap.
  absl::StatusOr<BuildInfo> Add(const LogPin& pin, const std::string& request_id,
                                uint64_t upload_digest);
  // Marks it as running.
  void SetProgress(std::string_view id, BuildPhase phase, double progress);
  // `hook` runs just before the build shows as succeeded, if it does.
  void OnSuccess(const std::string& id, std::function<void()> hook);

  // Ends the unfinished builds that match, on any replica, and returns their number. They count as
  // cancelled if that is the reason's code, and as failed otherwise.
  absl::StatusOr<size_t> Abandon(const std::function<bool(const BuildInfo&)>& matches,
                                 const absl::Status& reason);

  // For the start of one machine, where a full disk may have kept a build's pin from being stored.
  void FailUnfinished();

  absl::Status Reload() override;
  absl::Status Prepare(const Event& event, Step& step) override;
  void Report(event::Beat& beat) const override;

 private:
  absl::Status PrepareQueue(const Event& event, Step& step);
  void PrepareEnd(const Event& event, Step& step);
  // The one place where a build changes state. Needs the lock.
  void Transition(StoredBuild next, bool by_us);

  Store& store_;
  Log& log_;
  Pins& pins_;
  BuildMetrics& metrics_;
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  std::map<std::string, StoredBuild, std::less<>> builds_;
  // This daemon's unfinished builds, with their hooks.
  std::map<std::string, std::function<void()>, std::less<>> own_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_BUILD_LEDGER_H_
