#ifndef PLBF_SERVER_BUILDS_BUILD_LEDGER_H_
#define PLBF_SERVER_BUILDS_BUILD_LEDGER_H_

#include <chrono>
#include <condition_variable>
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

#include "plbf/build.h"
#include "server/metrics/build_metrics.h"
#include "server/store/store.h"

namespace plbf {

// The state of every unfinished build, and of the last kKeptBuilds. Thread-safe.
//
// A build is stored when it is queued and when it ends, so one that is found unfinished at the
// next start was interrupted.
class BuildLedger {
 public:
  static constexpr size_t kKeptBuilds = 1000;

  // Marks interrupted builds as failed.
  static absl::StatusOr<std::unique_ptr<BuildLedger>> Open(Store& store, BuildMetrics& metrics);

  absl::StatusOr<BuildInfo> Get(std::string_view id) const;
  // Like Get(), but first waits up to `timeout` for the build to be done.
  absl::StatusOr<BuildInfo> Await(std::string_view id, std::chrono::milliseconds timeout) const;
  // Newest first.
  std::vector<StoredBuild> List() const;
  // One that failed or was cancelled does not count, so that a retry builds again.
  std::optional<StoredBuild> FindRequest(std::string_view filter,
                                         std::string_view request_id) const;

  // The calls below are BuildQueue's. Those for one build must not overlap, nor may two Add()s.

  absl::StatusOr<BuildInfo> Add(const std::string& filter, const std::string& request_id,
                                uint64_t upload_digest);
  void Start(std::string_view id);
  void SetProgress(std::string_view id, BuildPhase phase, double progress);
  // The record to be stored together with the new version, and then given to Succeed().
  StoredBuild SuccessRecord(std::string_view id, FilterInfo result,
                            std::vector<std::string> warnings) const;
  void Succeed(StoredBuild record);
  // The build counts as cancelled if that is the error's code, and as failed otherwise.
  void Abandon(std::string_view id, absl::Status error);

 private:
  BuildLedger(Store& store, BuildMetrics& metrics) : store_(store), metrics_(metrics) {}

  StoredBuild RecordOf(std::string_view id) const;
  // The one place where a build changes state.
  void Transition(StoredBuild next);

  Store& store_;
  BuildMetrics& metrics_;
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  std::map<std::string, StoredBuild, std::less<>> builds_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_BUILD_LEDGER_H_
