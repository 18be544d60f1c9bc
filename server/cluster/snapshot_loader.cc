#include "server/cluster/snapshot_loader.h"

#include <algorithm>
#include <memory>
#include <utility>

#include <absl/status/statusor.h>
#include <spdlog/spdlog.h>

#include "server/state/exact_query.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

constexpr int kLoadThreads = 8;
constexpr std::chrono::seconds kPauseAfterDamage(5);

bool IsTooStale(const FilterState& filter, std::chrono::seconds max_staleness) {
  return filter.superseded && max_staleness.count() > 0 &&
         FilterState::Clock::now() - filter.superseded->fresh_as_of > max_staleness;
}

}  // namespace

absl::Status LoadSnapshot(const Store& store, StateMachine& machine, const FilterHandle& filter,
                          std::chrono::seconds max_staleness, const std::stop_token& stop) {
  // This copy keeps the old version, so that it is freed here, and not while events wait.
  const FilterState before = filter->state();
  if (!before.needs_load()) return absl::OkStatus();
  const FilterMetadata& metadata = *before.metadata;
  const VersionMetadata& next = ServingVersion(metadata);
  // Building the index first would delay a new version's keys. So do that only for a compaction, or
  // if callers with the old model id will need the index.
  const bool index_first = before.replacing() && (!before.superseded || ChangesModel(before, next));
  const auto index_to_keep =
      PrepareForExactQueries(store, index_first ? filter : nullptr, next, stop);
  const absl::StatusOr<PreloadedVersion> loaded = PreloadServingVersion(store, metadata);
  // If the load fails, the snapshot from before a compaction keeps serving, since it has the same
  // keys. A superseded version does so only if the failure is an outage.
  const bool keep_old =
      before.superseded ? absl::IsUnavailable(loaded.status()) : before.replacing();
  if (loaded.ok() || !keep_old) machine.Install(metadata, loaded);

  const FilterHandle current = machine.state().filters.Find(metadata.name());
  if (!current) return absl::OkStatus();
  const FilterState after = current->state();
  // A version is still superseded if the load failed, or a later snapshot is wanted by now. That
  // could repeat for ever, so the limit on staleness applies.
  if (IsTooStale(after, max_staleness)) machine.Install(*after.metadata, NotLoaded().status());
  // If the filter has changed meanwhile, its blobs and changes may rightly have been deleted.
  return after.wanted_snapshot() == before.wanted_snapshot() ? loaded.status() : absl::OkStatus();
}

SnapshotLoader::SnapshotLoader(const Store& store, StateMachine& machine,
                               std::chrono::seconds max_staleness)
    : store_(store), machine_(machine), max_staleness_(max_staleness) {
  for (int i = 0; i < kLoadThreads; ++i)
    threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
}

void SnapshotLoader::Request(const FilterHandle& filter) {
  if (!filter) return;
  const FilterState now = filter->state();
  if (!now.needs_load()) return;
  const std::string& name = now.metadata->name();
  const MutexLock lock(mutex_);
  if (const auto failed = failures_.find(name); failed != failures_.end()) {
    if (failed->second.snapshot_id != now.wanted_snapshot()) {
      failures_.erase(failed);
    } else if (Clock::now() < failed->second.retry_at) {
      return;
    }
  }
  if (!under_way_.insert(name).second) return;
  queue_.push_back(name);
  requested_.notify_one();
}

void SnapshotLoader::RequestAll() {
  for (const FilterHandle& filter : machine_.state().filters.List()) Request(filter);
}

bool SnapshotLoader::IsProgressing() const {
  const MutexLock lock(mutex_);
  const auto has_failed = [&](const std::string& name)
                              PLBF_REQUIRES(mutex_) { return failures_.contains(name); };
  return !std::ranges::all_of(under_way_, has_failed);
}

void SnapshotLoader::Work(const std::stop_token& stop) {
  MutexLock lock(mutex_);
  while (requested_.wait(lock, stop, [&]() PLBF_REQUIRES(mutex_) { return !queue_.empty(); }) &&
         !stop.stop_requested()) {
    const std::string name = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    Load(name, stop);
    lock.lock();
  }
}

void SnapshotLoader::Load(const std::string& name, const std::stop_token& stop) {
  const FilterTable& filters = machine_.state().filters;
  const FilterHandle filter = filters.Find(name);
  const uint64_t wanted = filter ? filter->state().wanted_snapshot() : 0;
  const absl::Status loaded =
      filter ? LoadSnapshot(store_, machine_, filter, max_staleness_, stop) : absl::OkStatus();
  // The log reports an outage itself, and another replica may repair a missing snapshot.
  const bool damaged = !loaded.ok() && !absl::IsUnavailable(loaded) && !absl::IsNotFound(loaded);
  if (damaged) spdlog::warn("cannot load filter '{}': {}", name, std::string(loaded.message()));

  MutexLock lock(mutex_);
  under_way_.erase(name);
  failures_.erase(name);
  if (!loaded.ok())
    failures_[name] = {wanted, Clock::now() + (damaged ? kPauseAfterDamage : Clock::duration())};
  lock.unlock();
  // The request for a later snapshot may have been ignored meanwhile.
  const FilterHandle now = filters.Find(name);
  if (now && now->state().wanted_snapshot() != wanted) Request(now);
}

}  // namespace plbf
