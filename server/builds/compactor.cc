#include "server/builds/compactor.h"

#include <map>
#include <mutex>
#include <utility>

#include <spdlog/spdlog.h>

#include "core/changes/compaction.h"
#include "core/changes/export_file.h"
#include "core/changes/recipe_file.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/recipe.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/builds/compaction_policy.h"
#include "server/store/filter_view.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kPollInterval(100);
constexpr std::chrono::seconds kRetryInterval(30);
constexpr std::chrono::seconds kBusyInterval(1);

absl::StatusOr<BuiltFilter> Fold(const FilterView& view, const StoredVersion& version,
                                 const BuildControl& control) {
  const VersionBlobs blobs = view.BlobsOf(version);
  PLBF_ASSIGN_OR_RETURN(Recipe recipe, ReadRecipe(blobs.recipe));
  return AtLowPriority(
      [&] { return Compact(std::move(recipe), blobs.records, view.Pending(version), control); });
}

}  // namespace

Compactor::Compactor(std::chrono::seconds least_wait, ScratchFactory new_scratch, Catalog& catalog,
                     Store& store, BuildMetrics& metrics)
    : least_wait_(least_wait),
      new_scratch_(std::move(new_scratch)),
      catalog_(catalog),
      store_(store),
      metrics_(metrics),
      chore_(kPollInterval, [this](const std::stop_token& stop) { LookAround(stop); }) {}

absl::StatusOr<FilterInfo> Compactor::CompactNow(const std::string& name,
                                                 const std::stop_token& stop) {
  absl::Status compacted = CompactVersion(name, 0, stop);
  for (; absl::IsAborted(compacted); compacted = CompactVersion(name, 0, stop)) {
    PLBF_RETURN_IF_ERROR(Pause(kPollInterval, stop));
  }
  PLBF_RETURN_IF_ERROR(compacted);
  PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog_.Find(name));
  return filter->Describe();
}

void Compactor::LookAround(const std::stop_token& stop) {
  std::map<uint64_t, Waiting> earlier = std::exchange(by_snapshot_, {});
  for (const Catalog::Handle& filter : catalog_.List()) {
    NamedFilter::State now = filter->state();
    now.serving.reset();  // It should not outlive its replacement's arrival.
    for (const StoredVersion& version : now.record->versions) {
      if (version.PendingAt(now.head) == 0 || stop.stop_requested()) continue;
      const uint64_t id = version.snapshot.id;
      LookAfter(*now.record, version, now.head, by_snapshot_[id] = earlier[id], stop);
    }
  }
  if (const absl::Status tidied = store_.Tidy(std::chrono::system_clock::now()); !tidied.ok()) {
    spdlog::warn("cannot tidy the store: {}", std::string(tidied.message()));
  }
}

void Compactor::LookAfter(const StoredFilter& record, const StoredVersion& version, uint64_t head,
                          Waiting& waiting, const std::stop_token& stop) {
  const bool serving = version.version == record.serving_version;
  const Upkeep upkeep = UpkeepFor({.serving = serving,
                                   .has_records = version.has_records(),
                                   .keys = version.key_count,
                                   .snapshot_bytes = version.snapshot.bytes,
                                   .pending = version.PendingAt(head),
                                   .max_pending = catalog_.limits().pending.Of(version),
                                   .age = Clock::now() - waiting.since},
                                  least_wait_);
  if (upkeep == Upkeep::kNone || Clock::now() < waiting.not_before) return;

  absl::Status outcome;
  if (upkeep == Upkeep::kCompact) outcome = CompactVersion(record.name, version.snapshot.id, stop);
  // In a cluster the damage may be this replica's alone, and another will compact it.
  const bool lost = absl::IsDataLoss(outcome) && !serving && store_.mark().sequence == 0;
  if (upkeep == Upkeep::kRetire || lost) {
    outcome = catalog_.Retire(record.name, version);
    if (outcome.ok()) {
      spdlog::warn("deleted version {} of '{}', which is far behind and cannot be compacted",
                   version.version, record.name);
    }
  }
  const bool busy = absl::IsAborted(outcome) || absl::IsUnavailable(outcome);
  if (!outcome.ok()) waiting.not_before = Clock::now() + (busy ? kBusyInterval : kRetryInterval);
}

absl::Status Compactor::CompactVersion(const std::string& name, uint64_t snapshot_id,
                                       const std::stop_token& stop) {
  std::unique_lock lock(running_, std::defer_lock);
  while (!lock.try_lock_until(std::chrono::system_clock::now() + kPollInterval)) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
  }
  PLBF_ASSIGN_OR_RETURN(const LogPin pin, catalog_.Pin(name, Pins::Kind::kExclusive));
  PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog_.Find(name));
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
  const StoredVersion* version = snapshot_id == 0 ? &view.record().serving() : nullptr;
  for (const StoredVersion& kept : view.record().versions) {
    if (kept.snapshot.id == snapshot_id) version = &kept;
  }
  if (version == nullptr) return absl::AbortedError("the version has gone");
  if (!version->has_records()) {
    return absl::FailedPreconditionError(
        "this version has no records to compact; build it again, or import it with records");
  }
  const uint64_t pending = version->PendingAt(view.head());
  if (pending == 0 && filter->Describe().damage.empty()) return absl::OkStatus();

  const Clock::time_point began = Clock::now();
  absl::StatusOr<BuiltFilter> built = Fold(view, *version, {new_scratch_, stop});
  absl::Status outcome =
      built.ok() ? catalog_.ReplaceSnapshot(pin, *version, *std::move(built), view.head(), stop)
                 : built.status();
  if (absl::IsCancelled(outcome) || absl::IsAborted(outcome)) return outcome;

  metrics_.CountCompaction(outcome.ok(), Clock::now() - began);
  if (outcome.ok()) {
    spdlog::info("folded {} changes into version {} of '{}'", pending, version->version, name);
  } else {
    spdlog::error("cannot compact version {} of '{}': {}", version->version, name,
                  std::string(outcome.message()));
  }
  return outcome;
}

}  // namespace plbf
