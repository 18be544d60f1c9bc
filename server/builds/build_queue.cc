#include "server/builds/build_queue.h"

#include <algorithm>
#include <new>
#include <set>
#include <utility>

#include <fmt/format.h>

#include "core/filter/filter_builder.h"
#include "core/filter/names.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"

namespace plbf {
namespace {

using Clock = std::chrono::steady_clock;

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

BuildQueue::BuildQueue(BuildQueueOptions options, ScratchFactory new_scratch, BuildLedger& ledger,
                       Catalog& catalog, BuildMetrics& metrics)
    : options_(options),
      new_scratch_(std::move(new_scratch)),
      ledger_(ledger),
      catalog_(catalog),
      metrics_(metrics) {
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
  // Held across the write, so that the ledger's order is the queue's.
  const std::lock_guard lock(mutex_);
  if (const auto earlier = ledger_.FindRequest(request.filter, request.request_id)) {
    if (earlier->upload_digest == request.upload_digest) return earlier->info;
    return InvalidArgument("request_id was used for another upload; make a new one");
  }
  PLBF_RETURN_IF_ERROR(CheckRoom());
  PLBF_ASSIGN_OR_RETURN(BuildInfo build,
                        ledger_.Add(request.filter, request.request_id, request.upload_digest));
  jobs_.push_back(
      std::make_shared<Job>(Job{build.id, build.filter, std::move(request), Clock::now()}));
  changed_.notify_all();
  return build;
}

absl::StatusOr<BuildInfo> BuildQueue::Cancel(std::string_view id) {
  StopJobs([&](const Job& job) { return job.id == id; }, absl::CancelledError("on request"));
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, ledger_.Get(id));
  if (build.state == BuildState::kCancelled) return build;
  return absl::FailedPreconditionError(
      fmt::format("build {} has already {}", build.id, NameOf(build.state)));
}

absl::Status BuildQueue::DropFilter(const std::string& filter) {
  const size_t stopped = StopJobs([&](const Job& job) { return job.filter == filter; },
                                  absl::CancelledError("its filter was dropped"));
  const absl::Status dropped = catalog_.Drop(filter);
  return stopped > 0 && absl::IsNotFound(dropped) ? absl::OkStatus() : dropped;
}

void BuildQueue::Drain(std::chrono::milliseconds grace) {
  {
    std::unique_lock lock(mutex_);
    draining_ = true;
    changed_.wait_for(lock, grace, [&] { return jobs_.empty(); });
  }
  StopJobs([](const Job& /*job*/) { return true; },
           absl::AbortedError("interrupted: the daemon was shut down; upload the keys again"));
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
  std::set<std::string_view> seen;
  for (const std::shared_ptr<Job>& job : jobs_) {
    if (seen.insert(job->filter).second && job->request) return job;
  }
  return nullptr;
}

void BuildQueue::Work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<Job> job;
  while (changed_.wait(lock, stop, [&] { return (job = NextJob()) != nullptr; })) {
    BuildRequest request = *std::exchange(job->request, std::nullopt);
    lock.unlock();
    Retire(job, Run(*job, std::move(request)));
    lock.lock();
  }
}

absl::Status BuildQueue::Run(const Job& job, BuildRequest request) {
  ledger_.Start(job.id);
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
  StoredBuild success;
  std::vector<std::string> warnings = std::move(built.warnings);
  const auto record_success = [&](const FilterInfo& result, StoreWrite& write) {
    success = ledger_.SuccessRecord(job.id, result, std::move(warnings));
    write.put_builds.push_back(success);
  };
  PLBF_RETURN_IF_ERROR(
      catalog_.Publish(job.filter, std::move(built), request.pin, record_success, control.stop));
  clock.Report(metrics_);
  ledger_.Succeed(std::move(success));
  return absl::OkStatus();
}

void BuildQueue::Retire(const std::shared_ptr<Job>& job, const absl::Status& outcome) {
  const std::lock_guard lock(mutex_);
  if (!outcome.ok()) {
    ledger_.Abandon(job->id, absl::IsCancelled(outcome) ? job->stop_reason : outcome);
  }
  jobs_.remove(job);
  changed_.notify_all();
}

size_t BuildQueue::StopJobs(const std::function<bool(const Job&)>& matches,
                            const absl::Status& reason) {
  std::unique_lock lock(mutex_);
  Jobs stopped;
  std::copy_if(jobs_.begin(), jobs_.end(), std::back_inserter(stopped),
               [&](const auto& job) { return matches(*job); });
  for (const std::shared_ptr<Job>& job : stopped) {
    job->stop_reason.Update(reason);
    job->stop.request_stop();
    if (job->request) {
      job->request.reset();
      ledger_.Abandon(job->id, reason);
      jobs_.remove(job);
    }
  }
  changed_.notify_all();
  changed_.wait(lock, [&] {
    return std::find_first_of(jobs_.begin(), jobs_.end(), stopped.begin(), stopped.end()) ==
           jobs_.end();
  });
  return stopped.size();
}

}  // namespace plbf
