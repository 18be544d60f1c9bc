#ifndef PLBF_SERVER_BUILDS_BUILD_QUEUE_H_
#define PLBF_SERVER_BUILDS_BUILD_QUEUE_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/filter/scratch.h"
#include "core/filter/upload.h"
#include "core/parallel/mutex.h"
#include "core/parallel/periodic_task.h"
#include "plbf/build.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/metrics/build_metrics.h"
#include "server/monitor/rate_monitor.h"
#include "server/replica/replica.h"
#include "server/store/metadata.h"

namespace plbf {

// A build that is still being uploaded. Destroying it leaves nothing behind.
struct BuildRequest {
  std::string request_id;
  BuildOptions given;  // As the caller sent them.
  Upload upload;
  LeaseHandle lease;
  std::chrono::steady_clock::time_point began;
  uint64_t upload_digest = 0;  // Tells a retry from another upload with the same request id.
};

// Adds a queued build to the replicated state, or returns the earlier build with this request id.
// Only a new build has the id BuildIdFor(lease).
absl::StatusOr<BuildInfo> ProposeBuild(Log& log, const Lease& lease, const std::string& request_id,
                                       uint64_t upload_digest);
inline std::string BuildIdFor(const Lease& lease) { return fmt::format("{:016x}", lease.id()); }

struct BuildQueueOptions {
  size_t workers = 2;
  size_t max_queued = 64;
};

// Runs this daemon's builds on a fixed number of threads, and publishes their versions. The builds
// of a filter run one at a time, in the order of their commits, so older keys never replace newer
// ones. Thread-safe.
//
//   PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue.Begin("blocklist", "", options));
//   PLBF_RETURN_IF_ERROR(request.upload.AddKeys(batch));
//   return queue.Commit(std::move(request));
class BuildQueue {
 public:
  BuildQueue(BuildQueueOptions options, Replica& replica, RateMonitor& monitor,
             ScratchFactory new_scratch, BuildMetrics& metrics);
  ~BuildQueue() { Drain({}); }

  absl::StatusOr<BuildRequest> Begin(const std::string& filter, std::string request_id,
                                     BuildOptions options);
  absl::StatusOr<BuildInfo> Commit(BuildRequest request);

  // Cancels a build of any replica, and waits for it to end. Fails if it ended in another way.
  absl::StatusOr<BuildInfo> Cancel(std::string_view id);

  // Refuses new builds, gives the others `grace` to end, and then fails those that are left.
  void Drain(std::chrono::milliseconds grace);

 private:
  // `request` and `stop_reason` are guarded by `mutex_`.
  struct Job {
    std::string id;
    LeaseHandle lease;
    std::optional<BuildRequest> request;  // Empty once a thread has taken the job.
    std::chrono::steady_clock::time_point committed;
    std::stop_source stop;
    absl::Status stop_reason;
  };
  using Jobs = std::list<std::shared_ptr<Job>>;

  absl::Status CheckCapacity(const std::string& filter, const std::string& request_id) const;

  std::shared_ptr<Job> NextJob() const PLBF_REQUIRES(mutex_);
  void Work(const std::stop_token& stop);
  absl::Status Run(const Job& job, BuildRequest request);
  // Releases the lease of a job that no other thread is working on, and removes the job.
  void Finish(const std::shared_ptr<Job>& job, const absl::Status& outcome);
  // Asks the matching jobs to stop, and returns them.
  Jobs StopJobs(const std::function<bool(const Job&)>& matches, const absl::Status& reason);
  // Stops the jobs whose builds have ended, because of a drop or a cancel on another replica.
  void StopEndedJobs();
  void AwaitFinished(const Jobs& jobs);

  const BuildQueueOptions options_;
  Replica& replica_;
  RateMonitor& monitor_;
  const ScratchFactory new_scratch_;
  BuildMetrics& metrics_;

  // Guards no member. One commit runs at a time, so that two cannot pass the limit together.
  Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable Mutex mutex_;
  ConditionVariable changed_;
  Jobs jobs_ PLBF_GUARDED_BY(mutex_);  // Queued and running, oldest first.
  bool draining_ PLBF_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> workers_;
  // Other replicas can end our builds, and the builds that ours wait for.
  PeriodicTask supervisor_{std::chrono::milliseconds(100),
                           [this](const std::stop_token&) { StopEndedJobs(); }};
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_BUILD_QUEUE_H_
