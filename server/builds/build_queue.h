#ifndef PLBF_SERVER_BUILDS_BUILD_QUEUE_H_
#define PLBF_SERVER_BUILDS_BUILD_QUEUE_H_

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/upload.h"
#include "server/builds/build_ledger.h"
#include "server/catalog/catalog.h"
#include "server/log/chore.h"
#include "server/log/pins.h"
#include "server/metrics/build_metrics.h"

namespace plbf {

// A build that is still being uploaded. Dropping it leaves nothing behind.
struct BuildRequest {
  std::string filter;
  std::string request_id;
  Upload upload;
  LogPin pin;
  std::chrono::steady_clock::time_point began;
  uint64_t upload_digest = 0;  // Tells a retry from another upload with the same request id.
};

struct BuildQueueOptions {
  size_t workers = 2;
  size_t max_queued = 64;
};

// Runs builds on a fixed number of threads, and publishes what they make. Builds of one filter run
// one at a time, in the order of their commits, so older keys never replace newer. Thread-safe.
//
//   PLBF_ASSIGN_OR_RETURN(BuildRequest request, queue.Begin("blocklist", "", options));
//   PLBF_RETURN_IF_ERROR(request.upload.AddKeys(batch));
//   return queue.Commit(std::move(request));
class BuildQueue {
 public:
  // The references must outlive the queue.
  BuildQueue(BuildQueueOptions options, ScratchFactory new_scratch, Pins& pins, BuildLedger& ledger,
             Catalog& catalog, BuildMetrics& metrics);
  ~BuildQueue();

  absl::StatusOr<BuildRequest> Begin(std::string filter, std::string request_id,
                                     BuildOptions options);
  absl::StatusOr<BuildInfo> Commit(BuildRequest request);

  // Of any replica. Returns once the build is done. Fails if it ended in any other way than
  // cancelled.
  absl::StatusOr<BuildInfo> Cancel(std::string_view id);
  // Cancels the filter's builds first, which would otherwise bring it back.
  absl::Status DropFilter(const std::string& filter);

  // Refuses new builds, gives the others `grace` to end, and then fails those that are left.
  void Drain(std::chrono::milliseconds grace);

 private:
  struct Job {
    std::string id;
    LogPin pin;
    std::optional<BuildRequest> request;  // Empty once a thread has taken the job.
    std::chrono::steady_clock::time_point committed;
    std::stop_source stop;
    absl::Status stop_reason;
  };
  using Jobs = std::list<std::shared_ptr<Job>>;

  absl::Status CheckRoom() const;
  std::shared_ptr<Job> NextJob() const;
  void Work(const std::stop_token& stop);
  absl::Status Run(const Job& job, BuildRequest request);
  // Records how a job that no one else is working on has ended, and forgets it.
  void Retire(const std::shared_ptr<Job>& job, const absl::Status& outcome);
  // Stops the jobs that match, and returns them.
  Jobs StopJobs(const std::function<bool(const Job&)>& matches, const absl::Status& reason);
  // Stops those whose builds the ledger shows as ended, by whatever replica.
  Jobs StopEndedJobs();
  void AwaitGone(const Jobs& jobs);

  const BuildQueueOptions options_;
  const ScratchFactory new_scratch_;
  Pins& pins_;
  BuildLedger& ledger_;
  Catalog& catalog_;
  BuildMetrics& metrics_;

  std::mutex commit_mutex_;
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  Jobs jobs_;  // Queued and running, oldest first.
  bool draining_ = false;
  std::vector<std::jthread> workers_;
  Chore supervisor_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_BUILD_QUEUE_H_
