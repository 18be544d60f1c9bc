#include "server/cluster/jetstream_log.h"

#include <algorithm>
#include <string>
#include <utility>

#include <spdlog/spdlog.h>

#include "core/keys/new_id.h"
#include "core/parallel/periodic_task.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "proto/release.h"
#include "proto/translate.h"
#include "server/base/log_errors.h"
#include "server/cluster/envelope.h"
#include "server/cluster/setup_warnings.h"
#include "server/state/filter_table.h"
#include "server/state_machine/event.pb.h"
#include "server/store/checkpoint.h"
#include "server/store/read_view.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kFollowRetryInterval(100);
// If NATS is unreachable at startup, a replica that has been up to date before waits this long, and
// then serves its local data.
constexpr std::chrono::seconds kStartupWait(5);
// Another replica has the time to notice a lost snapshot, and to begin to repair it.
constexpr std::chrono::seconds kLostSnapshotWait(20);

absl::Status CheckUnused(const ReadView& store) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, store.ReadFilters());
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredBuild> builds, store.ReadBuilds());
  PLBF_ASSIGN_OR_RETURN(const std::vector<Lease> leases, store.ReadLeases());
  if (filters.empty() && builds.empty() && leases.empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "it belongs to a standalone daemon; give a replica an empty folder, and move filters over "
      "with `plbf export --with-records` and `plbf import`");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Log>> JetStreamLog::Open(Store& store, ClusterOptions options,
                                                        Nats::Connect connect) {
  PLBF_ASSIGN_OR_RETURN(AppliedState applied, store.View().ReadAppliedState());
  if (applied.cluster() == 0) PLBF_RETURN_IF_ERROR(CheckUnused(store.View()));
  if (applied.cluster() == 0 && applied.sequence() > 0) {
    // A standalone daemon left this folder empty. Its sequences mean nothing in the cluster.
    PLBF_RETURN_IF_ERROR(DeleteAppliedState(store));
    applied.Clear();
  }
  PLBF_ASSIGN_OR_RETURN(VersionVector origins, store.View().ReadOrigins());
  return std::unique_ptr<Log>(
      new JetStreamLog(store, std::move(options), std::move(connect), applied, std::move(origins)));
}

JetStreamLog::JetStreamLog(Store& store, ClusterOptions options, Nats::Connect connect,
                           const AppliedState& applied, VersionVector origins)
    : store_(store),
      nats_(std::move(options), std::move(connect)),
      follower_(nats_, blobs_, store, applied, std::move(origins), incarnation()),
      freshness_(store, follower_.reader(), follower_.history(), applied,
                 std::chrono::seconds(nats_.options().max_staleness_seconds)) {
  store.SetRemoteBlobs(blobs_);
}

void JetStreamLog::Start(StateMachine& machine) {
  machine_ = &machine;
  loader_.emplace(store_, machine, std::chrono::seconds(nats_.options().max_staleness_seconds));
  follower_thread_ = std::jthread([this](const std::stop_token& stop) { Follow(stop); });
  heartbeat_thread_ = std::jthread([this](const std::stop_token& stop) { SendHeartbeats(stop); });
}

absl::StatusOr<bool> JetStreamLog::AwaitReady() {
  const bool caught_up = freshness_.SyncBriefly().ok() && DoneLoading();
  const absl::Status error = freshness_.error();
  if (!MayPass(error)) PLBF_RETURN_IF_ERROR(WithContext("cannot join the cluster", error));

  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, store_.View().ReadAppliedState());
  if (std::exchange(last_sequence_, applied.sequence()) != applied.sequence())
    last_progress_ = Clock::now();
  const bool cut_off = !error.ok() && Clock::now() - last_progress_ > kStartupWait;
  if (error.ok()) short_since_.reset();
  if (IsShortLog(error) && nats_.options().resync) {
    // By this time an election has ended, and a second server has been asked.
    if (!short_since_) short_since_ = Clock::now();
    if (Clock::now() - *short_since_ > Nats::kElectionTime)
      return AsDivergence(std::string(error.message()));
    return false;
  }
  if (!caught_up && !(cut_off && applied.caught_up() && applied.divergence().empty())) return false;
  follower_.BeginServing();
  warning_thread_ =
      std::jthread([this](const std::stop_token& stop) { WarnAboutSetup(nats_, stop); });
  if (caught_up) {
    // This loads any version that has just arrived, and stores that the replica has caught up.
    freshness_.SyncBriefly().IgnoreError();
  } else {
    spdlog::warn("serving without the cluster, from this replica's local data");
  }
  return true;
}

// The wait is limited, because if NATS has lost a snapshot for good, a replica must serve before
// anyone can build that filter again or drop it.
bool JetStreamLog::DoneLoading() {
  const auto loading = [](const FilterHandle& filter) { return filter->state().loading(); };
  const auto unloaded = std::ranges::count_if(machine_->state().filters.List(), loading);
  if (unloaded == 0) return true;
  if (loader_->IsProgressing() || !last_load_progress_) last_load_progress_ = Clock::now();
  const Clock::duration waited = Clock::now() - *last_load_progress_;
  if (waited > std::chrono::seconds(1) && !std::exchange(warned_of_loads_, true))
    spdlog::warn("cannot get the snapshots of {} filters from NATS yet", unloaded);
  return waited > kLostSnapshotWait;
}

void JetStreamLog::Stop() {
  nats_.Close();
  follower_thread_.request_stop();
  warning_thread_ = {};
  heartbeat_thread_ = {};
  follower_thread_ = {};
  loader_.reset();
}

absl::Status JetStreamLog::Sync() {
  Event event;
  event.mutable_heartbeat();
  return Propose(std::move(event)).status();
}

// Just after its start, this replica has yet to hear which release the others run.
absl::Status JetStreamLog::AwaitOtherReplicas() const {
  const Clock::time_point deadline = Clock::now() + kStartupWait;
  while (!follower_.detector().HasHeardFromAll()) {
    if (Clock::now() > deadline || !freshness_.error().ok()) return freshness_.BehindError();
    std::this_thread::sleep_for(kFollowRetryInterval);
  }
  return absl::OkStatus();
}

absl::StatusOr<ApplyResult> JetStreamLog::Append(LogEntry entry) {
  if (!IsReadableByAllReleases(entry.event)) {
    PLBF_RETURN_IF_ERROR(AwaitOtherReplicas());
    PLBF_RETURN_IF_ERROR(CheckNoOlderReplica());
  }
  const Clock::time_point deadline = Clock::now() + Nats::kElectionTime;
  MutexLock lock(mutex_);
  const auto waiter = waiters_.try_emplace(entry.event.id(), Waiter{entry.preloaded}).first;
  lock.unlock();

  absl::Status failure;
  const absl::Status gave_up = nats_.RetryWhileUnavailable([&](NatsLink& link) {
    failure = Publish(entry.event, link);
    // If the heartbeats have failed for longer than an election takes, a retry is of no use.
    return freshness_.staleness() > Nats::kElectionTime ? absl::OkStatus() : failure;
  });
  failure.Update(gave_up);

  lock.lock();
  if (failure.ok())
    has_result_.wait_until(lock, deadline, [&] { return waiter->second.result.has_value(); });
  std::optional<ApplyResult> result = std::move(waiters_.extract(waiter).mapped().result);
  lock.unlock();
  if (result) return *std::move(result);
  return failure.ok() ? freshness_.BehindError() : failure;
}

absl::Status JetStreamLog::Publish(Event& event, NatsLink& link) {
  MutexLock lock(mutex_);
  const bool joined = joined_.lock().get() == &link;
  lock.unlock();
  if (!joined) return freshness_.BehindError();
  follower_.history().Stamp(origin_, event);
  SetRelease(ThisRelease(), event);
  const Clock::time_point sent = Clock::now();
  const absl::StatusOr<uint64_t> sequence =
      link.Publish(nats_.options().log_subject(), EncodeEvent(event));
  // Any other error is JetStream's answer, which another server would give too.
  nats_.RecordOutcome(
      link, absl::IsUnavailable(sequence.status()) ? sequence.status() : absl::OkStatus());
  if (!sequence.ok()) {
    origin_ = NewId();
    return sequence.status();
  }
  freshness_.RecordPublished();
  follower_.reader().RaiseHead(*sequence);
  if (event.heartbeat().periodic() || !freshness_.clock().known()) {
    const Clock::time_point acknowledged = Clock::now();
    // After a failure, the next heartbeat reads the clock.
    if (const absl::StatusOr<int64_t> stamped =
            link.TimeOf(nats_.options().log_stream(), *sequence);
        stamped.ok())
      freshness_.clock().Record(sent, *stamped, acknowledged);
  }
  return absl::OkStatus();
}

void JetStreamLog::Follow(const std::stop_token& stop) {
  do {
    absl::Status followed = Join();
    while (followed.ok() && !stop.stop_requested()) followed = ApplyNext();
    if (stop.stop_requested()) return;
    SetError(followed);
    if (!MayPass(followed)) return;
  } while (Pause(kFollowRetryInterval, stop).ok());
}

absl::Status JetStreamLog::Join() {
  absl::Status joined = follower_.Join(*machine_);
  const std::shared_ptr<NatsLink>& link = follower_.reader().link();
  if (link && MayPass(joined)) nats_.RecordOutcome(*link, joined);
  if (!joined.ok()) return joined;
  origin_ = NewId();
  freshness_.RecordApplied(follower_.applied_sequence(), nullptr);
  MutexLock lock(mutex_);
  joined_ = link;
  lock.unlock();
  freshness_.RequestHeartbeat();
  return absl::OkStatus();
}

absl::Status JetStreamLog::ApplyNext() {
  PLBF_ASSIGN_OR_RETURN(std::optional<LogEntry> entry, follower_.Next());
  if (!entry) return absl::OkStatus();
  MutexLock lock(mutex_);
  if (const Waiter* waiter = FindWaiter(*entry)) entry->preloaded = waiter->preloaded;
  lock.unlock();

  entry->fresh_as_of = Clock::now() - freshness_.staleness();
  PLBF_ASSIGN_OR_RETURN(ApplyResult result, follower_.Apply(*entry, *machine_));
  // A replica that is catching up waits for its own heartbeat, since a later event may replace the
  // version. Heartbeats also repeat the loads that have failed.
  if (entry->own && entry->event.has_heartbeat()) loader_->RequestAll();
  if (entry->event.has_update_filter() && !entry->catching_up)
    loader_->Request(machine_->state().filters.Find(entry->event.filter()));
  SetError(absl::OkStatus());
  freshness_.RecordApplied(entry->sequence, entry->own ? &entry->event : nullptr);

  lock.lock();
  if (Waiter* waiter = FindWaiter(*entry)) {
    waiter->result = std::move(result);
    has_result_.notify_all();
  }
  return absl::OkStatus();
}

// Returns null if the proposer has given up, or already has the result of an earlier copy.
JetStreamLog::Waiter* JetStreamLog::FindWaiter(const LogEntry& entry) {
  const auto found = waiters_.find(entry.event.id());
  return entry.own && found != waiters_.end() && !found->second.result ? &found->second : nullptr;
}

void JetStreamLog::SetError(const absl::Status& error) {
  if (!error.ok()) {
    const MutexLock lock(mutex_);
    joined_.reset();
  }
  if (!freshness_.SetError(error)) return;
  if (error.ok()) {
    spdlog::info("following the cluster's log");
  } else if (MayPass(error)) {
    spdlog::warn("cannot follow the cluster's log: {}", std::string(error.message()));
  } else if (follower_.serving()) {  // Otherwise AwaitReady() returns the error.
    spdlog::error("stopped following the cluster's log: {}", std::string(error.message()));
  }
}

void JetStreamLog::SendHeartbeats(const std::stop_token& stop) {
  bool was_full = false;
  for (Clock::time_point due = Clock::now(); !stop.stop_requested();) {
    freshness_.AwaitHeartbeatRequest(due, stop);
    Event event;
    event::Heartbeat& heartbeat = *event.mutable_heartbeat();
    heartbeat.set_replica(nats_.options().replica_name);
    heartbeat.set_starting(!follower_.serving());
    heartbeat.set_periodic(Clock::now() >= due);
    if (heartbeat.periodic()) due = Clock::now() + FailureDetector::kHeartbeatInterval;
    for (const BuildInfo& build : machine_->state().builds.ListRunningHere()) {
      *heartbeat.add_running() = ToProto(build);
    }
    MutexLock lock(mutex_);
    const std::shared_ptr<NatsLink> link = joined_.lock();
    lock.unlock();
    event = Stamped(std::move(event));
    if (!link) continue;
    // Any other failure shows as staleness, and the follower logs it.
    const absl::Status published = Publish(event, *link);
    const bool full = absl::IsResourceExhausted(published);
    if (full && !was_full)
      spdlog::error("cannot write to the cluster's log: {}", std::string(published.message()));
    was_full = full || (was_full && !published.ok());
  }
}

}  // namespace plbf
