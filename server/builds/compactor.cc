#include "server/builds/compactor.h"

#include <algorithm>
#include <chrono>

#include <absl/cleanup/cleanup.h>
#include <spdlog/spdlog.h>

#include "core/changes/compaction.h"
#include "core/changes/export_file.h"
#include "core/changes/recipe_file.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/recipe.h"
#include "core/parallel/periodic_task.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "server/log/lease_manager.h"
#include "server/state/filter_table.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

absl::StatusOr<BuiltFilter> Fold(const FilterView& view, const VersionMetadata& version, Micros now,
                                 const std::optional<Replanning>& replanning,
                                 BuildControl control) {
  const VersionKeys keys = view.KeysOf(version, now);
  PLBF_ASSIGN_OR_RETURN(Recipe recipe, ReadRecipe(keys.blobs.recipe));
  if (replanning) recipe.replanning = *replanning;
  control.cores = std::max<size_t>(control.cores / 2, 1);
  return AtPriority(Priority::kNormal, [&] { return Compact(std::move(recipe), keys, control); });
}

}  // namespace

absl::Status Compactor::TryCompact(const std::string& name, uint64_t snapshot_id,
                                   const std::stop_token& stop) {
  const auto is_version = [&](const FilterMetadata& filter, const VersionMetadata& version) {
    return snapshot_id == 0 ? version.version() == filter.serving_version()
                            : version.snapshot().id() == snapshot_id;
  };
  return RunInTurn({name, is_version}, stop);
}

absl::Status Compactor::TryReplan(const std::string& name, const VersionMetadata& old,
                                  const Replanning& replanning, const std::stop_token& stop) {
  // A filter that is dropped and built again has the same version numbers, but other times.
  const auto is_version = [&](const FilterMetadata& /*filter*/, const VersionMetadata& version) {
    return version.version() == old.version() &&
           version.create_time_micros() == old.create_time_micros() &&
           version.replan_count() == old.replan_count();
  };
  return RunInTurn({name, is_version, replanning}, stop);
}

absl::Status Compactor::RunInTurn(const Job& job, const std::stop_token& stop) {
  MutexLock lock(mutex_);
  idle_.wait(lock, stop, [&]() PLBF_REQUIRES(mutex_) { return !running_; });
  PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
  running_ = true;
  lock.unlock();
  const absl::Cleanup finish = [this] {
    const MutexLock finish_lock(mutex_);
    running_ = false;
    idle_.notify_all();
  };
  return Run(job, stop);
}

absl::StatusOr<FilterInfo> Compactor::CompactNow(const std::string& name,
                                                 const std::stop_token& stop) {
  absl::Status compacted = TryCompact(name, 0, stop);
  for (; absl::IsAborted(compacted); compacted = TryCompact(name, 0, stop)) {
    PLBF_RETURN_IF_ERROR(Pause(std::chrono::milliseconds(100), stop));
  }
  PLBF_RETURN_IF_ERROR(compacted);
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, replica_.filters().Get(name));
  return filter->Describe();
}

absl::Status Compactor::Run(const Job& job, const std::stop_token& stop) {
  const auto& [name, is_version, replanning] = job;
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease,
                        replica_.leases().Acquire(name, LeaseManager::Kind::kExclusive));
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, replica_.filters().Get(name));
  PLBF_ASSIGN_OR_RETURN(FilterView view, replica_.store().View(name));
  const VersionMetadata* version = nullptr;
  for (const VersionMetadata& kept : view.metadata().versions()) {
    if (is_version(view.metadata(), kept)) version = &kept;
  }
  if (version == nullptr) return absl::AbortedError("the version is no longer kept");
  if (!HasRecords(*version)) {
    return absl::FailedPreconditionError(
        "this version has no records to compact; build it again, or import it with records");
  }
  // The UpdateFilter event is refused unless the log has the lease, and so all that came before it.
  // NATS may lose later changes and give their offsets to others, which the new snapshot would then
  // hide.
  if (lease->position().filter_id() != view.metadata().id())
    return absl::AbortedError("the filter was dropped meanwhile");
  view.EndAt(std::max(lease->position().offset(), version->offset()));
  const uint64_t pending = PendingAt(*version, view.head());
  const Micros now = replica_.freshness().TimeForExpiry();
  if (pending == 0 && !HasExpiredKeys(*version, now) && !replanning && filter->state().serving.ok())
    return absl::OkStatus();

  const auto began = std::chrono::steady_clock::now();
  absl::StatusOr<BuiltFilter> built = Fold(view, *version, now, replanning, {new_scratch_, stop});
  absl::Status outcome = built.ok() ? replica_.versions().ReplaceSnapshot(
                                          *lease, *version, *std::move(built), view.head(), stop)
                                    : built.status();
  if (absl::IsCancelled(outcome) || absl::IsAborted(outcome)) return outcome;

  metrics_.CountCompaction(outcome.ok(), std::chrono::steady_clock::now() - began);
  if (!outcome.ok()) {
    spdlog::error("cannot compact version {} of '{}': {}", version->version(), name,
                  std::string(outcome.message()));
  } else if (pending > 0 || !replanning) {
    spdlog::info("compacted {} changes into version {} of '{}'", pending, version->version(), name);
  }
  return outcome;
}

}  // namespace plbf
