#include "server/builds/build_queue.h"

#include <algorithm>
#include <new>
#include <utility>

#include <fmt/format.h>

#include "core/filter/filter_builder.h"
#include "core/filter/names.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/catalog/names.h"

namespace plbf {
namespace {

using Clock = std::chrono::steady_clock;

// Other replicas end builds too: ours, and those that ours wait for.
constexpr std::chrono::milliseconds kSupervisionInterval(100);

// When each phase of one build began.
class PhaseClock {
 public:
  PhaseClock(Clock::time_point upload_began, Clock::time_point committed)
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

BuildQueue::BuildQueue(BuildQueueOptions options, ScratchFactory new_scratch, Pins& pins,
                       BuildLedger& ledger, Catalog& catalog, BuildMetrics& metrics)
    : options_(options),
      new_scratch_(std::move(new_scratch)),
      pins_(pins),
      ledger_(ledger),
      catalog_(catalog),
      metrics_(metrics),
      supervisor_(kSupervisionInterval,
                  [this](const std::stop_token& /*stop*/) { StopEndedJobs(); }) {
  for (size_t i = 0; i < options_.workers; ++i) {
    workers_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }
}

BuildQueue::~BuildQueue() { Drain({}); }

absl::StatusOr<BuildRequest> BuildQueue::Begin(std::string filter, std::string request_id,
                                               BuildOptions options) {
  PLBF_ASSIGN_OR_RETURN(LogPin pin, catalog_.Pin(filter));
  PLBF_RETURN_IF_ERROR(ValidateRequestId(request_id));
  PLBF_RETURN_IF_ERROR(catalog_.CheckRoomFor(filter));
  PLBF_RETURN_IF_ERROR(catalog_.CheckIgnoreCase(filter, options.ignore_case));
  if (!ledger_.FindRequest(filter, request_id)) {
    const std::lock_guard lock(mutex_);
    PLBF_RETURN_IF_ERROR(CheckRoom());
  }
  PLBF_ASSIGN_OR_RETURN(Upload upload, Upload::Open(std::move(options), new_scratch_));
  return BuildRequest{std::move(filter), std::move(request_id), std::move(upload), std::move(pin),
                      Clock::now()};
}

absl::StatusOr<BuildInfo> BuildQueue::Commit(BuildRequest request) {
  const std::lock_guard commit_lock(commit_mutex_);
  if (!ledger_.FindRequest(request.filter, request.request_id)) {
    const std::lock_guard lock(mutex_);
    PLBF_RETURN_IF_ERROR(CheckRoom());
  }
  const LogPin pin = request.pin;
  PLBF_ASSIGN_OR_RETURN(BuildInfo build,
                        ledger_.Add(pin, request.request_id, request.upload_digest));
  if (build.id != BuildLedger::IdFor(pin)) return build;  // A retry of an earlier one.
  const std::lock_guard lock(mutex_);
  jobs_.push_back(std::make_shared<Job>(Job{build.id, pin, std::move(request), Clock::now()}));
  changed_.notify_all();
  return build;
}

absl::StatusOr<BuildInfo> BuildQueue::Cancel(std::string_view id) {
  const auto matches = [&](const auto& build) { return build.id == id; };
  const absl::Status reason = absl::CancelledError("on request");
  PLBF_RETURN_IF_ERROR(ledger_.Abandon(matches, reason).status());
  AwaitGone(StopJobs(matches, reason));
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, ledger_.Get(id));
  if (build.state == BuildState::kCancelled) return build;
  return absl::FailedPreconditionError(
      fmt::format("build {} has already {}", build.id, NameOf(build.state)));
}

absl::Status BuildQueue::DropFilter(const std::string& filter) {
  PLBF_ASSIGN_OR_RETURN(
      const size_t stopped,
      ledger_.Abandon([&](const BuildInfo& build) { return build.filter == filter; },
                      absl::CancelledError("its filter was dropped")));
  AwaitGone(StopEndedJobs());
  const absl::Status dropped = catalog_.Drop(filter);
  return stopped > 0 && absl::IsNotFound(dropped) ? absl::OkStatus() : dropped;
}

void BuildQueue::Drain(std::chrono::milliseconds grace) {
  {
    std::unique_lock commit_lock(commit_mutex_);
    std::unique_lock lock(mutex_);
    draining_ = true;
    commit_lock.unlock();
    changed_.wait_for(lock, grace, [&] { return jobs_.empty(); });
  }
  AwaitGone(
      StopJobs([](const Job& /*job*/) { return true; },
               absl::AbortedError("interrupted: the daemon was shut down; upload the keys again")));
}

absl::Status BuildQueue::CheckRoom() const {
  if (draining_) return absl::UnavailableError("the daemon is shutting down; try again later");
  const size_t queued = std::count_if(jobs_.begin(), jobs_.end(),
                                      [](const auto& job) { return job->request.has_value(); });
  if (queued < options_.max_queued) return absl::OkStatus();
  return absl::ResourceExhaustedError(fmt::format(
      "{} builds are queued, which is the limit (--max-queued-builds); try again later", queued));
}

std::shared_ptr<BuildQueue::Job> BuildQueue::NextJob() const {
  for (const std::shared_ptr<Job>& job : jobs_) {
    if (job->request && ledger_.IsNext(job->id)) return job;
  }
  return nullptr;
}

void BuildQueue::Work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<Job> job;
  while (changed_.wait(lock, stop, [&] { return (job = NextJob()) != nullptr; })) {
    BuildRequest request = *std::exchange(job->request, std::nullopt);
    lock.unlock();
    const absl::Status outcome = Run(*job, std::move(request));
    Retire(std::exchange(job, nullptr), outcome);
    lock.lock();
  }
}

absl::Status BuildQueue::Run(const Job& job, BuildRequest request) {
  ledger_.SetProgress(job.id, BuildPhase::kQueue, 0);
  PhaseClock clock(request.began, job.committed);
  const BuildControl control = {.new_scratch = new_scratch_,
                                .stop = job.stop.get_token(),
                                .on_progress = [&](BuildPhase phase, double progress) {
                                  clock.Enter(phase);
                                  ledger_.SetProgress(job.id, phase, progress);
                                }};
  PLBF_ASSIGN_OR_RETURN(BuiltFilter built, AtLowPriority([&] {
                          return BuildFilter(std::move(request.upload), control);
                        }));

  PLBF_RETURN_IF_ERROR(control.Reached(BuildPhase::kPersist, 0));
  ledger_.OnSuccess(job.id, [clock, &metrics = metrics_] { clock.Report(metrics); });
  const Maker maker = {job.id, std::move(built.warnings)};
  return catalog_.Publish(request.filter, std::move(built), job.pin, maker, control.stop);
}

void BuildQueue::Retire(const std::shared_ptr<Job>& job, const absl::Status& outcome) {
  std::unique_lock lock(mutex_);
  const absl::Status reason = absl::IsCancelled(outcome) ? job->stop_reason : outcome;
  lock.unlock();
  // If this fails, it is tried again once the pin is let go.
  if (!reason.ok()) pins_.Release(job->pin->id, reason).IgnoreError();
  job->pin.reset();
  lock.lock();
  jobs_.remove(job);
  changed_.notify_all();
}

BuildQueue::Jobs BuildQueue::StopJobs(const std::function<bool(const Job&)>& matches,
                                      const absl::Status& reason) {
  Jobs stopped;
  Jobs unstarted;
  {
    const std::lock_guard lock(mutex_);
    for (const std::shared_ptr<Job>& job : jobs_) {
      if (!matches(*job)) continue;
      job->stop_reason.Update(reason);
      job->stop.request_stop();
      stopped.push_back(job);
      if (std::exchange(job->request, std::nullopt)) unstarted.push_back(job);
    }
    if (!jobs_.empty()) changed_.notify_all();
  }
  for (const std::shared_ptr<Job>& job : unstarted) Retire(job, reason);
  return stopped;
}

BuildQueue::Jobs BuildQueue::StopEndedJobs() {
  const auto has_ended = [&](const Job& job) {
    const absl::StatusOr<BuildInfo> build = ledger_.Get(job.id);
    return !build.ok() || build->done();
  };
  return StopJobs(has_ended, absl::CancelledError("it has ended"));
}

void BuildQueue::AwaitGone(const Jobs& jobs) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] {
    return std::find_first_of(jobs_.begin(), jobs_.end(), jobs.begin(), jobs.end()) == jobs_.end();
  });
}

}  // namespace plbf
