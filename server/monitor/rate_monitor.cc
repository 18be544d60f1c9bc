#include "server/monitor/rate_monitor.h"

#include <algorithm>
#include <memory>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "core/traffic/replan.h"
#include "server/store/filter_view.h"

namespace plbf {
namespace {

// As in RecentNonKeys::slots(), whose unit takes about 32 bytes.
constexpr size_t kSlotsOfAllFilters = size_t{1} << 21;
constexpr size_t kSlotsOfOneFilter = size_t{1} << 17;

// When a cautious version shrinks, it is planned for at most this many of its newest non-keys.
constexpr size_t kMostShrinkSample = 10'000;

constexpr std::chrono::minutes kExpiryInterval(1);

// A measurement reads all records, so its cost sets the wait for the next. Other work is counted as
// the bytes of records that take as long. One filter takes about 1% of a core.
constexpr double kBytesPerSecondOfOneFilter = 16e6;
constexpr double kBytesPerSecondOfAllFilters = 64e6;
constexpr double kBytesPerMeasurement = 100'000;
constexpr double kBytesPerSampledKey = 250;
constexpr double kBytesPerSlot = 50;

std::chrono::duration<double> WaitAfter(double cost_in_bytes, size_t busy_filters) {
  const double share =
      kBytesPerSecondOfAllFilters / static_cast<double>(std::max<size_t>(busy_filters, 1));
  return std::chrono::duration<double>(cost_in_bytes / std::min(kBytesPerSecondOfOneFilter, share));
}

}  // namespace

RateMonitor::RateMonitor(const Replica& replica, TrafficFolder& folder)
    : replica_(replica), folder_(folder), slots_per_filter_(kSlotsOfOneFilter) {}

void RateMonitor::ScanFilters(const std::stop_token& stop) {
  const std::vector<FilterHandle> filters = replica_.filters().List();
  std::set<uint64_t> ids;
  size_t busy = 0;
  for (const FilterHandle& filter : filters) {
    if (stop.stop_requested()) return;
    ids.insert(filter->metadata()->id());
    busy += Visit(*filter, /*even_if_not_due=*/false, stop) ? 1 : 0;
  }
  DeleteUnwantedTraffic();
  const MutexLock lock(mutex_);
  busy_filters_ = busy;
  std::erase_if(tracked_, [&](const auto& entry) { return !ids.contains(entry.first); });
  ShareSlots();
}

// Filters with few non-keys keep their slots, and the others share the rest equally.
void RateMonitor::ShareSlots() {
  std::vector<size_t> sizes;
  sizes.reserve(tracked_.size());
  for (const auto& [id, tracked] : tracked_) sizes.push_back(tracked.recent.slots());
  std::ranges::sort(sizes);
  size_t left = kSlotsOfAllFilters;
  size_t share = left;
  for (size_t i = 0; i < sizes.size(); left -= sizes[i++]) {
    share = left / (sizes.size() - i);
    if (sizes[i] >= share) break;
  }
  slots_per_filter_ = std::min(share, kSlotsOfOneFilter);
  for (auto& [id, tracked] : tracked_) tracked.recent.Trim(slots_per_filter_);
  added_since_sharing_ = 0;
}

void RateMonitor::MeasureNow(const ServingFilter& filter, const std::stop_token& stop) {
  Visit(filter, /*even_if_not_due=*/true, stop);
}

bool RateMonitor::Visit(const ServingFilter& filter, bool even_if_not_due,
                        const std::stop_token& stop) {
  const MutexLock lock(mutex_);
  const FilterState now = filter.state();
  const uint64_t id = now.metadata->id();
  const bool has_sample = !filter.stats().sampler().empty();
  if (!has_sample && !tracked_.contains(id)) return false;
  if (now.replacing()) return true;  // The old snapshot's rate says nothing about the new plan.
  if (!now.serving.ok() || (*now.serving)->recipe().segments == 0) {
    // This version cannot be measured, so any sample is left from an earlier one.
    filter.stats().sampler().Take();
    filter.stats().SetMeasurement(nullptr);
    tracked_.erase(id);
    return false;
  }

  Tracked& tracked = tracked_[id];
  if (tracked.source != now.sample_source()) tracked = {now.sample_source()};
  if (Clock::now() >= tracked.expire_at) {
    tracked.recent.Expire(Clock::now());
    tracked.expire_at = Clock::now() + kExpiryInterval;
  }

  if (!has_sample && tracked.recent.size() == 0 && Clock::now() >= tracked.due) {
    if (tracked.last_error.ok()) filter.stats().SetMeasurement(nullptr);
    tracked_.erase(id);
    return false;
  }
  // A new snapshot took longer to make than a measurement does, so that need not wait.
  const bool new_snapshot = tracked.snapshot_id != ServingVersion(*now.metadata).snapshot().id();
  if (!has_sample && !new_snapshot && tracked.recent.size() == tracked.measured_size) return false;
  if (!even_if_not_due && !new_snapshot && Clock::now() < tracked.due) return true;

  const absl::Status outcome = Measure(filter, now, tracked, stop);
  if (absl::IsCancelled(outcome) || absl::IsAborted(outcome) || absl::IsNotFound(outcome))
    return true;
  if (!outcome.ok() && outcome != tracked.last_error) {
    spdlog::warn("filter '{}': {}", now.metadata->name(), std::string(outcome.message()));
  }
  tracked.last_error = outcome;
  return true;
}

absl::Status RateMonitor::Measure(const ServingFilter& filter, const FilterState& now,
                                  Tracked& tracked, const std::stop_token& stop) {
  const VersionMetadata& version = ServingVersion(*now.metadata);
  PLBF_ASSIGN_OR_RETURN(const FilterView view, replica_.store().View(now.metadata->name()));
  if (ServingVersion(view.metadata()).snapshot().id() != version.snapshot().id()) {
    return absl::AbortedError("the snapshot is being replaced");
  }
  QuerySample sample = filter.stats().sampler().Take();
  if (sample.source != tracked.source) sample = {};
  const double cost = kBytesPerMeasurement + static_cast<double>(version.records_blob().bytes()) +
                      kBytesPerSampledKey * static_cast<double>(sample.records.size()) +
                      kBytesPerSlot * static_cast<double>(tracked.recent.slots());
  tracked.due = Clock::now() + std::chrono::ceil<Clock::duration>(WaitAfter(cost, busy_filters_));
  tracked.snapshot_id = version.snapshot().id();

  const LoadedVersion& loaded = **now.serving;
  // A version shrinks for its newest traffic, and older traffic must not undo that.
  if (std::exchange(tracked.cautious, loaded.recipe().cautious) && !loaded.recipe().cautious) {
    tracked.recent.KeepNewest(kMostShrinkSample);
  }
  const absl::StatusOr<std::vector<size_t>> added = tracked.recent.Update(
      {loaded.filter(), version.snapshot().id(), view.BlobsOf(version).records,
       loaded.recipe().segments, now.allowlist.hashes},
      sample, Clock::now(), stop);
  if (!added.ok()) tracked.recent = {};  // Its labels may be incomplete.
  // A scan of many filters can pass the budget before it ends, so the shares are also set midway.
  added_since_sharing_ += sample.records.size();
  if (added_since_sharing_ > kSlotsOfAllFilters / 8) ShareSlots();
  tracked.recent.Trim(slots_per_filter_);
  tracked.measured_size = tracked.recent.size();
  if (!added.ok()) {
    auto failure = std::make_shared<Measurement>(Measurement::Of(*now.metadata));
    failure->error = added.status();
    if (!absl::IsCancelled(added.status())) filter.stats().SetMeasurement(std::move(failure));
    return WithContext("cannot measure the rate", added.status());
  }
  tracked.all_non_keys += added->size();
  filter.stats().SetMeasurement(Summarize(now, tracked));

  if (!sample.source.keeps_text) return absl::OkStatus();
  std::vector<std::string_view> texts;
  texts.reserve(added->size());
  for (const size_t index : *added) texts.push_back(sample.texts[index]);
  return folder_.Append(TrafficIdOf(*now.metadata), texts);
}

std::shared_ptr<Measurement> RateMonitor::Summarize(const FilterState& now,
                                                    const Tracked& tracked) const {
  const RecentNonKeys& recent = tracked.recent;
  if (recent.size() == 0) return nullptr;
  const RecipeSummary& recipe = (*now.serving)->recipe();
  const Filter& snapshot = (*now.serving)->filter().snapshot();
  const double target = recipe.target_fpr.value_or(snapshot.expected_fpr);
  MeasuredRate rate = recent.Measure(snapshot, target);

  auto measurement = std::make_shared<Measurement>(Measurement::Of(*now.metadata));
  measurement->fpr = rate.fpr();
  measurement->target_fpr = target;
  measurement->non_keys = rate.non_keys;
  measurement->all_non_keys = tracked.all_non_keys;
  measurement->cautious = recipe.cautious;
  if (recipe.cautious &&
      (recent.size() >= kLeastShrinkSample || recent.slots() >= slots_per_filter_)) {
    measurement->plan_for = recent.CountNewest(kMostShrinkSample);
  } else if (recipe.can_replan && snapshot.table.learned()) {
    measurement->plan_for = std::move(rate.over_target);
  }
  measurement->over_target_through_parents =
      recipe.replan == Replan::kAuto && recent.MissesTargetThroughParents(snapshot, target);
  if (measurement->calls_for_replan())
    measurement->common_parents = recent.CommonParents(snapshot, target);
  return measurement;
}

absl::StatusOr<StoredTraffic> RateMonitor::ReadStoredTraffic(const std::string& name,
                                                             const std::stop_token& stop) {
  const FilterHandle filter = replica_.filters().Find(name);
  if (!filter || !filter->metadata()->learn_from_traffic()) return StoredTraffic();
  MeasureNow(*filter, stop);
  const FilterState now = filter->state();
  const VersionMetadata& version = ServingVersion(*now.metadata);
  PLBF_ASSIGN_OR_RETURN(std::vector<std::string> non_keys,
                        folder_.Read(TrafficIdOf(*now.metadata)));
  const std::shared_ptr<const Measurement> measurement =
      filter->stats().MeasurementOf(*now.metadata);
  const bool cautious = now.serving.ok() && (*now.serving)->recipe().cautious;
  const bool replanned =
      version.replan_count() > 0 || cautious || (measurement && !measurement->plan_for.empty());
  return StoredTraffic{std::move(non_keys), filter->KnownDrift(), replanned};
}

void RateMonitor::FlushStoredTraffic() {
  for (const FilterHandle& filter : replica_.filters().List()) {
    if (filter->metadata()->learn_from_traffic()) MeasureNow(*filter, {});
  }
}

void RateMonitor::DeleteUnwantedTraffic() {
  if (folder_.empty()) return;
  std::set<uint64_t> wanted;
  for (const FilterHandle& filter : replica_.filters().List()) {
    const std::shared_ptr<const FilterMetadata> metadata = filter->metadata();
    if (metadata->learn_from_traffic()) wanted.insert(TrafficIdOf(*metadata));
  }
  const absl::Status deleted = folder_.DeleteAllExcept(wanted);
  const bool failed_before = deletion_failed_.exchange(!deleted.ok());
  if (!deleted.ok() && !failed_before) spdlog::error("{}", std::string(deleted.message()));
}

}  // namespace plbf
