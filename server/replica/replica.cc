#include "server/replica/replica.h"

#include <chrono>
#include <stop_token>
#include <string>

#include <absl/status/status.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "server/state/exact_query.h"

namespace plbf {
namespace {

void RunMaintenance(const MaintenanceTask& task, const std::stop_token& stop) {
  const absl::Status outcome = task.run(stop);
  if (outcome.ok() || absl::IsCancelled(outcome)) return;
  // The log reports an outage itself, and losing a race to another replica is normal.
  const bool expected =
      absl::IsUnavailable(outcome) || absl::IsAborted(outcome) || absl::IsNotFound(outcome);
  spdlog::log(expected ? spdlog::level::debug : spdlog::level::warn, "cannot {}: {}", task.action,
              std::string(outcome.message()));
  Pause(task.pause_after_failure, stop).IgnoreError();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Replica>> Replica::Open(Store& store, Log& log, FilterLimits limits,
                                                       BuildTable::Observer build_observer) {
  std::unique_ptr<Replica> replica(new Replica(store, log, limits, std::move(build_observer)));
  PLBF_RETURN_IF_ERROR(replica->machine_.Reload(/*load_snapshots=*/true));

  log.Start(replica->machine_);
  PLBF_RETURN_IF_ERROR(replica->leases_->ReleaseAbandoned());
  return replica;
}

Replica::Replica(Store& store, Log& log, FilterLimits limits, BuildTable::Observer build_observer)
    : store_(store),
      log_(log),
      state_{FilterTable(limits.pending), {}, BuildTable(std::move(build_observer))},
      leases_(std::make_shared<LeaseManager>(log, state_.leases)),
      keys_(log, state_.filters, limits.pending, limits.allowlist),
      versions_(store, log, *leases_, state_, limits) {}

std::vector<MaintenanceTask> Replica::MaintenanceTasks() {
  std::vector<MaintenanceTask> tasks = log_.MaintenanceTasks(*leases_);
  tasks.push_back({"release a lease", std::chrono::milliseconds(500),
                   [this](const std::stop_token&) { return leases_->ReleaseAbandoned(); }});
  tasks.push_back({"index the records", std::chrono::milliseconds(500),
                   [this](const std::stop_token& stop) {
                     return IndexServingVersions(store_, state_.filters, stop);
                   },
                   /*pause_after_failure=*/std::chrono::minutes(1)});
  tasks.push_back(
      {"delete an old index", std::chrono::milliseconds(500),
       [this](const std::stop_token&) { return store_.record_indexes().DeleteUnused(); }});
  tasks.push_back({"sweep out expired keys", std::chrono::milliseconds(500),
                   [this](const std::stop_token& stop) { return sweeper_.SweepFilters(stop); }});
  return tasks;
}

std::vector<PeriodicTask> Replica::StartMaintenance() {
  std::vector<PeriodicTask> running;
  for (const MaintenanceTask& task : MaintenanceTasks()) {
    running.emplace_back(task.interval, std::bind_front(RunMaintenance, task));
  }
  return running;
}

}  // namespace plbf
