#include "server/builds/compaction_scheduler.h"

#include <algorithm>
#include <string>
#include <utility>

#include <absl/status/status.h>
#include <spdlog/spdlog.h>

#include "server/builds/compaction_policy.h"
#include "server/state/filter_table.h"

namespace plbf {

void CompactionScheduler::ScanFilters(const std::stop_token& stop) {
  std::map<uint64_t, Timing> earlier = std::exchange(by_snapshot_, {});
  const Micros time = replica_.freshness().TimeForExpiry();
  for (const FilterHandle& filter : replica_.filters().List()) {
    FilterState now = filter->state();
    now.serving = nullptr;  // Lets the version be freed as soon as it is replaced.
    for (const VersionMetadata& version : now.metadata->versions()) {
      // Expired keys that no sweep has removed count as one change.
      const uint64_t pending =
          std::max<uint64_t>(PendingAt(version, now.head), HasExpiredKeys(version, time) ? 1 : 0);
      if (pending == 0 || stop.stop_requested()) continue;
      const uint64_t id = version.snapshot().id();
      Maintain(now, version, pending, by_snapshot_[id] = earlier[id], stop);
    }
  }
}

void CompactionScheduler::Maintain(const FilterState& filter, const VersionMetadata& version,
                                   uint64_t pending, Timing& timing, const std::stop_token& stop) {
  constexpr std::chrono::seconds kWaitAfterConflict(1);
  constexpr std::chrono::seconds kWaitAfterError(30);
  const std::string& name = filter.metadata->name();
  const bool serving = version.version() == filter.metadata->serving_version();
  const VersionAction action =
      ActionFor({.serving = serving,
                 .has_records = HasRecords(version),
                 .keys = version.key_count(),
                 .snapshot_bytes = version.snapshot().bytes(),
                 .pending = pending,
                 .max_pending = replica_.versions().limits().pending.Of(version),
                 .age = Clock::now() - timing.pending_since},
                least_wait_);
  if (action == VersionAction::kNone || Clock::now() < timing.retry_at) return;

  absl::Status outcome;
  if (action == VersionAction::kCompact)
    outcome = compactor_.TryCompact(name, version.snapshot().id(), stop);
  // If there is an undamaged copy elsewhere, another replica will compact the version.
  const bool lost =
      absl::IsDataLoss(outcome) && !serving && !replica_.store().remote_blobs().keeps_copies();
  if (action == VersionAction::kDelete || lost) {
    outcome = replica_.versions().DeleteVersion(name, version);
    if (outcome.ok()) {
      spdlog::warn("deleted version {} of '{}', which is far behind and cannot be compacted",
                   version.version(), name);
    }
  }
  const bool conflict = absl::IsAborted(outcome) || absl::IsUnavailable(outcome);
  if (!outcome.ok())
    timing.retry_at = Clock::now() + (conflict ? kWaitAfterConflict : kWaitAfterError);
}

}  // namespace plbf
