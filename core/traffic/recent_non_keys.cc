#include "core/traffic/recent_non_keys.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <unordered_map>
#include <utility>

#include "core/changes/record_file.h"
#include "core/filter/common_parents.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "core/traffic/drift.h"

namespace plbf {
namespace {

// At this total the counts of trimmed non-keys are halved, so that old traffic fades.
constexpr uint64_t kMostTrimmed = uint64_t{1} << 23;

uint32_t SecondOf(RecentNonKeys::Clock::time_point time) {
  return static_cast<uint32_t>(
      std::chrono::floor<std::chrono::seconds>(time.time_since_epoch()).count());
}

}  // namespace

absl::StatusOr<std::vector<size_t>> RecentNonKeys::Update(const Version& version,
                                                          const QuerySample& sample,
                                                          Clock::time_point now,
                                                          const std::stop_token& stop) {
  const RegionTable& table = version.filter.snapshot().table;
  if (table.learned() && table.segments() != version.segments) {
    return absl::DataLossError("its recipe does not match its snapshot");
  }
  if (snapshot_id_ != version.snapshot_id) {
    // The stored lookups would miss the false positives of a new level.
    const std::shared_ptr<const LevelFilters>& levels = version.filter.snapshot().levels;
    if (levels && std::exchange(levels_, levels->in_use()) != levels->in_use()) KeepNewest(0);
    PLBF_RETURN_IF_ERROR(SetLabels(version, entries_, stop));
    snapshot_id_ = version.snapshot_id;
    segments_ = version.segments;
  }
  Entries sampled;
  for (size_t i = 0; i < sample.records.size(); ++i) {
    const Record& record = sample.records[i];
    sampled.push_back({record.hash, SecondOf(now), SegmentOf(record.score, version.segments)});
    if (!sample.lookups.empty())
      sampled.back().lookups = std::make_unique<std::vector<Record>>(sample.lookups[i]);
  }
  PLBF_RETURN_IF_ERROR(SetLabels(version, sampled, stop));

  // A repeated non-key keeps its place, so that repeats cannot look like a change of the traffic.
  // If its score is now in another segment, it counts as new.
  std::unordered_map<uint64_t, Entry*> new_entries(sampled.size());
  for (Entry& entry : sampled) new_entries.emplace(entry.hash.low, &entry);
  for (Entry& entry : entries_) {
    const auto repeat = new_entries.find(entry.hash.low);
    if (repeat == new_entries.end()) continue;
    if (repeat->second->segment != entry.segment) {
      entry.label = Label::kDiscard;
      continue;
    }
    if (entry.lookups) {
      entry = std::move(*repeat->second);  // It may have been sampled before a level came into use.
    }
    entry.second = SecondOf(now);
    new_entries.erase(repeat);
  }
  std::erase_if(entries_, [](const Entry& entry) { return entry.label == Label::kDiscard; });

  std::vector<size_t> added;
  for (size_t i = 0; i < sampled.size(); ++i) {
    if (sampled[i].label == Label::kDiscard || !new_entries.contains(sampled[i].hash.low)) continue;
    entries_.push_back(std::move(sampled[i]));
    added.push_back(i);
  }
  return added;
}

absl::Status RecentNonKeys::SetLabels(const Version& version, Entries& entries,
                                      const std::stop_token& stop) {
  const std::shared_ptr<const ChangeTable> changes = version.filter.changes();
  // With the caller's scores, a key gets "no" if its score has changed. So even the entries that
  // got "no" must be looked up in the records.
  const bool look_up_all = version.filter.snapshot().scoring == Scoring::kCaller;
  std::vector<std::pair<KeyHash, Entry*>> to_look_up;
  const auto label_by = [&](Entry& entry, KeyHash hash, uint32_t segment) {
    // Even a removed key may have been a key when it was queried.
    const bool changed = changes && changes->Find(hash) != ChangeKind::kNone;
    if (changed || version.allowlist.Contains(hash)) entry.label = Label::kDiscard;
    if (entry.label == Label::kDiscard) return;
    const bool passes = version.filter.snapshot().MayContain(hash, segment);
    if (passes) entry.label = Label::kFalsePositive;
    if (passes || look_up_all) to_look_up.emplace_back(hash, &entry);
  };
  for (Entry& entry : entries) {
    entry.label = Label::kRejected;
    if (!entry.lookups) {
      label_by(entry, entry.hash, entry.segment);
      continue;
    }
    for (const Record& lookup : *entry.lookups)
      label_by(entry, lookup.hash, SegmentOf(lookup.score, version.segments));
  }
  if (to_look_up.empty()) return absl::OkStatus();

  std::ranges::sort(to_look_up, [](const auto& a, const auto& b) { return a.first < b.first; });
  auto next = to_look_up.begin();
  return ReadRecords(version.records, [&](std::span<const Record> run) {
    for (const Record& record : run) {
      for (; next != to_look_up.end() && !(record.hash < next->first); ++next) {
        if (next->first == record.hash) next->second->label = Label::kDiscard;
      }
    }
    return CheckNotStopped(stop);
  });
}

void RecentNonKeys::Expire(Clock::time_point now) {
  std::erase_if(entries_, [&](const Entry& entry) {
    return std::chrono::seconds(SecondOf(now) - entry.second) > kMaxAge;
  });
  if (entries_.empty()) KeepNewest(0);
}

void RecentNonKeys::Trim(size_t capacity) {
  for (size_t left = slots(); left > 0 && left - entries_.front().slots() >= capacity;
       entries_.pop_front()) {
    left -= entries_.front().slots();
    trimmed_.resize(segments_);
    ++trimmed_[entries_.front().segment];
    ++trimmed_total_;
  }
  if (trimmed_total_ < kMostTrimmed) return;
  for (uint32_t& count : trimmed_) count /= 2;
  trimmed_total_ /= 2;
}

void RecentNonKeys::KeepNewest(size_t count) {
  while (entries_.size() > count) entries_.pop_front();
  trimmed_ = std::vector<uint32_t>();
  trimmed_total_ = 0;
}

MeasuredRate RecentNonKeys::Measure(const Filter& snapshot, double target) const {
  std::vector<double> rates(snapshot.regions.size());
  for (size_t r = 0; r < rates.size(); ++r) rates[r] = snapshot.RateOf(r);
  std::vector<uint16_t> regions;
  regions.reserve(entries_.size());
  for (const Entry& entry : entries_) regions.push_back(snapshot.RegionOf(entry.segment));

  const size_t drifted = FindDrift(regions, rates, target);
  MeasuredRate rate = {.non_keys = drifted > 0 ? drifted : size()};
  for (size_t i = size() - rate.non_keys; i < size(); ++i) {
    rate.false_positives += entries_[i].label == Label::kFalsePositive ? 1 : 0;
  }
  if (drifted > 0) {
    rate.over_target = CountNewest(drifted);
  } else if (!trimmed_.empty()) {
    std::vector<uint64_t> all = CountNewest(size());
    for (uint32_t segment = 0; segment < segments_; ++segment) all[segment] += trimmed_[segment];
    if (IsOverTarget(snapshot.table.Gather(all), rates, target)) rate.over_target = std::move(all);
  }
  return rate;
}

std::vector<Record> RecentNonKeys::PassingLookups(const Filter& snapshot) const {
  const auto passes = [&](const Record& lookup) {
    return snapshot.MayContain(lookup.hash, SegmentOf(lookup.score, segments_));
  };
  std::vector<Record> passing;
  for (const Entry& entry : entries_) {
    if (entry.label != Label::kFalsePositive || !entry.lookups) continue;
    const auto found = std::find_if(entry.lookups->rbegin(), entry.lookups->rend(), passes);
    if (found != entry.lookups->rend()) passing.push_back(*found);
  }
  return passing;
}

bool RecentNonKeys::MissesTargetThroughParents(const Filter& snapshot, double target) const {
  // With fewer, a parent cannot be told from a few queries that happen to share it.
  constexpr double kLeastExcess = 5;
  if (!snapshot.levels) return false;

  const std::vector<Record> passing = PassingLookups(snapshot);
  const double allowed = kRateTolerance * target * static_cast<double>(size());
  const double excess = static_cast<double>(passing.size()) - allowed;
  if (excess < std::max(3 * std::sqrt(allowed), kLeastExcess)) return false;

  const std::vector<Record> common = FrequentRecords(
      passing, LeastQueriesOfCommonParent(size(), target), snapshot.levels->rates());
  const std::set<Record> parents(common.begin(), common.end());
  const auto through_parents = std::ranges::count_if(
      passing, [&](const Record& lookup) { return parents.contains(lookup); });
  return static_cast<double>(through_parents) >= excess / 2;
}

std::vector<Record> RecentNonKeys::CommonParents(const Filter& snapshot, double target) const {
  if (!snapshot.levels) return {};
  std::vector<Record> lookups;
  for (const Entry& entry : entries_) {
    if (entry.lookups) lookups.insert(lookups.end(), entry.lookups->begin(), entry.lookups->end());
  }
  const uint64_t least_queries = LeastQueriesOfCommonParent(size(), target);
  const LevelRates& rates = snapshot.levels->rates();
  std::vector<Record> parents = FrequentRecords(PassingLookups(snapshot), least_queries, rates);
  AddParents(FrequentRecords(std::move(lookups), least_queries, rates), parents);
  return parents;
}

size_t RecentNonKeys::slots() const {
  if (entries_.empty() || !entries_.front().lookups) return size();
  size_t total = 0;
  for (const Entry& entry : entries_) total += entry.slots();
  return total;
}

std::vector<uint64_t> RecentNonKeys::CountNewest(size_t count) const {
  std::vector<uint64_t> counts(segments_);
  for (size_t i = size() - std::min(count, size()); i < size(); ++i) ++counts[entries_[i].segment];
  return counts;
}

}  // namespace plbf
