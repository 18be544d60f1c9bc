#include "server/builds/build_queue.h"

#include <algorithm>
#include <utility>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/names.h"
#include "core/status/status.h"
#include "core/traffic/stored_traffic.h"
#include "server/base/names.h"
#include "server/builds/rebuild.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/writes/kept_versions.h"
#include "server/writes/version_manager.h"

namespace plbf {
namespace {

using Clock = std::chrono::steady_clock;

// When each phase of one build began.
class PhaseTimer {
 public:
  PhaseTimer(Clock::time_point upload_began, Clock::time_point committed)
      : starts_{{BuildMetrics::kUpload, upload_began}, {NameOf(BuildPhase::kQueue), committed}} {}

  void Enter(BuildPhase phase) {
    if (starts_.back().first != NameOf(phase)) starts_.emplace_back(NameOf(phase), Clock::now());
  }

  void Report(BuildMetrics& metrics) const {
    const Clock::time_point now = Clock::now();
    for (size_t i = 0; i < starts_.size(); ++i) {
      const Clock::time_point end = i + 1 < starts_.size() ? starts_[i + 1].second : now;
      metrics.ObserveDuration(starts_[i].first, end - starts_[i].second);
    }
    metrics.ObserveDuration(BuildMetrics::kTotal, now - starts_.front().second);
  }

 private:
  std::vector<std::pair<std::string_view, Clock::time_point>> starts_;
};

}  // namespace

absl::StatusOr<BuildInfo> ProposeBuild(Log& log, const Lease& lease, const std::string& request_id,
                                       uint64_t upload_digest) {
  Event event;
  event.set_filter(lease.filter());
  event.set_lease(lease.id());
  event::QueueBuild& request = *event.mutable_queue_build();
  request.set_id(BuildIdFor(lease));
  request.set_request_id(request_id);
  request.set_upload_digest(upload_digest);
  PLBF_ASSIGN_OR_RETURN(ApplyResult result, log.ProposeOrFail(std::move(event)));
  return std::move(result.build);
}

BuildQueue::BuildQueue(BuildQueueOptions options, Replica& replica, RateMonitor& monitor,
                       ScratchFactory new_scratch, BuildMetrics& metrics)
    : options_(options),
      replica_(replica),
      monitor_(monitor),
      new_scratch_(std::move(new_scratch)),
      metrics_(metrics) {
  for (size_t i = 0; i < options_.workers; ++i) {
    workers_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }
}

absl::StatusOr<BuildRequest> BuildQueue::Begin(const std::string& filter, std::string request_id,
                                               BuildOptions options) {
  PLBF_RETURN_IF_ERROR(ValidateFilterName(filter));
  PLBF_RETURN_IF_ERROR(ValidateRequestId(request_id));
  PLBF_RETURN_IF_ERROR(ValidateShrinkOptions(options.shrink));
  PLBF_ASSIGN_OR_RETURN(LeaseHandle lease, replica_.leases().Acquire(filter));
  PLBF_RETURN_IF_ERROR(replica_.versions().CheckLimits(filter));
  PLBF_ASSIGN_OR_RETURN(BuildOptions for_upload, OptionsForUpload(replica_, filter, options));
  PLBF_RETURN_IF_ERROR(CheckCapacity(filter, request_id));
  PLBF_ASSIGN_OR_RETURN(Upload upload, Upload::Open(std::move(for_upload), new_scratch_));
  return BuildRequest{std::move(request_id), std::move(options), std::move(upload),
                      std::move(lease), Clock::now()};
}

absl::StatusOr<BuildInfo> BuildQueue::Commit(BuildRequest request) {
  const MutexLock commit_lock(commit_mutex_);
  const LeaseHandle lease = request.lease;
  PLBF_RETURN_IF_ERROR(CheckCapacity(lease->filter(), request.request_id));
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, ProposeBuild(replica_.log(), *lease, request.request_id,
                                                      request.upload_digest));
  if (build.id != BuildIdFor(*lease)) return build;  // The request was a retry.

  // A service that starts must not wait for the filter's other builds.
  if (request.given.if_absent && replica_.versions().FinishUnchanged(*lease, build.id).ok())
    return replica_.builds().Get(build.id);
  const MutexLock lock(mutex_);
  jobs_.push_back(std::make_shared<Job>(Job{build.id, lease, std::move(request), Clock::now()}));
  changed_.notify_all();
  return build;
}

absl::StatusOr<BuildInfo> BuildQueue::Cancel(std::string_view id) {
  const absl::Status reason = absl::CancelledError("on request");
  PLBF_RETURN_IF_ERROR(replica_.log().Sync());
  for (const StoredBuild& build : replica_.builds().List()) {
    if (build.info.id == id && !build.info.done())
      PLBF_RETURN_IF_ERROR(replica_.leases().Release(build.lease, reason));
  }
  AwaitFinished(StopJobs([&](const Job& job) { return job.id == id; }, reason));
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, replica_.builds().Get(id));
  if (build.state == BuildState::kCancelled) return build;
  return absl::FailedPreconditionError(
      fmt::format("build {} has already {}", build.id, NameOf(build.state)));
}

void BuildQueue::Drain(std::chrono::milliseconds grace) {
  {
    MutexLock commit_lock(commit_mutex_);
    MutexLock lock(mutex_);
    draining_ = true;
    commit_lock.unlock();
    changed_.wait_for(lock, grace, [&]() PLBF_REQUIRES(mutex_) { return jobs_.empty(); });
  }
  AwaitFinished(
      StopJobs([](const Job& /*job*/) { return true; },
               absl::AbortedError("interrupted: the daemon was shut down; upload the keys again")));
}

absl::Status BuildQueue::CheckCapacity(const std::string& filter,
                                       const std::string& request_id) const {
  if (replica_.builds().FindRequest(filter, request_id))
    return absl::OkStatus();  // A retry adds no job.
  const MutexLock lock(mutex_);
  if (draining_) return absl::UnavailableError("the daemon is shutting down; try again later");
  const size_t queued = std::count_if(jobs_.begin(), jobs_.end(),
                                      [](const auto& job) { return job->request.has_value(); });
  if (queued < options_.max_queued) return absl::OkStatus();
  return absl::ResourceExhaustedError(fmt::format(
      "{} builds are queued, which is the limit (--max-queued-builds); try again later", queued));
}

std::shared_ptr<BuildQueue::Job> BuildQueue::NextJob() const {
  for (const std::shared_ptr<Job>& job : jobs_) {
    if (job->request && replica_.builds().IsNext(job->id)) return job;
  }
  return nullptr;
}

void BuildQueue::Work(const std::stop_token& stop) {
  MutexLock lock(mutex_);
  std::shared_ptr<Job> job;
  while (changed_.wait(lock, stop,
                       [&]() PLBF_REQUIRES(mutex_) { return (job = NextJob()) != nullptr; })) {
    BuildRequest request = *std::exchange(job->request, std::nullopt);
    lock.unlock();
    const absl::Status outcome = Run(*job, std::move(request));
    Finish(std::exchange(job, nullptr), outcome);
    lock.lock();
  }
}

absl::Status BuildQueue::Run(const Job& job, BuildRequest request) {
  replica_.SetBuildProgress(job.id, BuildPhase::kQueue, 0);
  PhaseTimer timer(request.began, job.committed);
  const BuildControl control = {.new_scratch = new_scratch_,
                                .stop = job.stop.get_token(),
                                .on_progress = [&](BuildPhase phase, double progress) {
                                  timer.Enter(phase);
                                  replica_.SetBuildProgress(job.id, phase, progress);
                                }};
  const auto read_traffic = [&] {
    return monitor_.ReadStoredTraffic(job.lease->filter(), control.stop);
  };
  const auto report_on_success = [&] {
    replica_.OnBuildSuccess(job.id, [timer, &metrics = metrics_] { timer.Report(metrics); });
  };
  PLBF_RETURN_IF_ERROR(BuildAndPublish(
      replica_,
      {job.id, *job.lease, request.upload, request.given, read_traffic, report_on_success},
      control));
  monitor_.DeleteUnwantedTraffic();
  return absl::OkStatus();
}

void BuildQueue::Finish(const std::shared_ptr<Job>& job, const absl::Status& outcome) {
  MutexLock lock(mutex_);
  const absl::Status reason = absl::IsCancelled(outcome) ? job->stop_reason : outcome;
  lock.unlock();
  // If this fails, LeaseManager tries again with the same reason.
  if (!reason.ok()) replica_.leases().Release(job->lease->id(), reason).IgnoreError();
  job->lease.reset();
  lock.lock();
  jobs_.remove(job);
  changed_.notify_all();
}

BuildQueue::Jobs BuildQueue::StopJobs(const std::function<bool(const Job&)>& matches,
                                      const absl::Status& reason) {
  Jobs stopped;
  Jobs unstarted;
  {
    const MutexLock lock(mutex_);
    for (const std::shared_ptr<Job>& job : jobs_) {
      if (!matches(*job)) continue;
      job->stop_reason.Update(reason);
      job->stop.request_stop();
      stopped.push_back(job);
      if (std::exchange(job->request, std::nullopt)) unstarted.push_back(job);
    }
    if (!jobs_.empty()) changed_.notify_all();
  }
  for (const std::shared_ptr<Job>& job : unstarted) Finish(job, reason);
  return stopped;
}

void BuildQueue::StopEndedJobs() {
  const auto has_ended = [&](const Job& job) {
    const absl::StatusOr<BuildInfo> build = replica_.builds().Get(job.id);
    return !build.ok() || build->done();
  };
  StopJobs(has_ended, absl::CancelledError("it has ended"));
}

void BuildQueue::AwaitFinished(const Jobs& jobs) {
  MutexLock lock(mutex_);
  changed_.wait(lock, [&]() PLBF_REQUIRES(mutex_) {
    return std::find_first_of(jobs_.begin(), jobs_.end(), jobs.begin(), jobs.end()) == jobs_.end();
  });
}

}  // namespace plbf
