#include "core/traffic/non_key_history.h"

#include <algorithm>
#include <memory>
#include <unordered_map>
#include <utility>

#include "core/changes/record_file.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "core/traffic/drift.h"

namespace plbf {
namespace {

// At this total the counts of trimmed non-keys are halved, so that old traffic fades.
constexpr uint64_t kMostTrimmed = uint64_t{1} << 23;

uint32_t SecondOf(NonKeyHistory::Clock::time_point time) {
  return static_cast<uint32_t>(
      std::chrono::floor<std::chrono::seconds>(time.time_since_epoch()).count());
}

// An unlearned snapshot has one segment, whatever its version's scorer has.
uint32_t RegionOfSegment(const Filter& snapshot, uint32_t segment) {
  return snapshot.table.learned() ? snapshot.table.RegionOf(segment) : 0;
}

bool Passes(const Filter& snapshot, KeyHash hash, uint32_t segment) {
  return snapshot.regions[RegionOfSegment(snapshot, segment)].backup->MayContain(hash) ||
         (snapshot.strays.backup && snapshot.strays.backup->MayContain(hash));
}

}  // namespace

absl::StatusOr<std::vector<size_t>> NonKeyHistory::Update(const Version& version,
                                                          std::span<const Record> sample,
                                                          Clock::time_point now,
                                                          const std::stop_token& stop) {
  const RegionTable& table = version.filter.snapshot().table;
  if (table.learned() && table.segments() != version.segments) {
    return absl::DataLossError("its recipe does not match its snapshot");
  }
  if (snapshot_id_ != version.snapshot_id) {
    PLBF_RETURN_IF_ERROR(SetLabels(version, entries_, stop));
    snapshot_id_ = version.snapshot_id;
    segments_ = version.segments;
  }
  Entries sampled;
  for (const Record& record : sample) {
    sampled.push_back({record.hash, SecondOf(now), SegmentOf(record.score, version.segments)});
  }
  PLBF_RETURN_IF_ERROR(SetLabels(version, sampled, stop));

  // A repeated non-key keeps its place, so that repeats cannot look like a change of the traffic.
  // If its score is now in another segment, it counts as new.
  std::unordered_map<uint64_t, uint32_t> segment_of_new(sampled.size());
  for (const Entry& entry : sampled) segment_of_new.emplace(entry.hash.low, entry.segment);
  for (Entry& entry : entries_) {
    const auto repeat = segment_of_new.find(entry.hash.low);
    if (repeat == segment_of_new.end()) continue;
    if (repeat->second != entry.segment) {
      entry.label = Label::kDiscard;
      continue;
    }
    entry.second = SecondOf(now);
    segment_of_new.erase(repeat);
  }
  std::erase_if(entries_, [](const Entry& entry) { return entry.label == Label::kDiscard; });

  std::vector<size_t> added;
  for (size_t i = 0; i < sampled.size(); ++i) {
    if (sampled[i].label == Label::kDiscard || !segment_of_new.contains(sampled[i].hash.low))
      continue;
    entries_.push_back(sampled[i]);
    added.push_back(i);
  }
  return added;
}

absl::Status NonKeyHistory::SetLabels(const Version& version, Entries& entries,
                                      const std::stop_token& stop) {
  const std::shared_ptr<const ChangeTable> changes = version.filter.changes();
  // With the caller's scores, a key gets "no" if its score has changed. So even the entries that
  // got "no" must be looked up in the records.
  const bool look_up_all = version.filter.snapshot().scoring == Scoring::kCaller;
  std::vector<Entry*> to_look_up;
  for (Entry& entry : entries) {
    // Even a removed key may have been a key when it was queried.
    const bool changed = changes && changes->Find(entry.hash) != ChangeKind::kNone;
    if (changed || version.allowlist.Contains(entry.hash)) {
      entry.label = Label::kDiscard;
    } else if (Passes(version.filter.snapshot(), entry.hash, entry.segment)) {
      entry.label = Label::kFalsePositive;
    } else {
      entry.label = Label::kRejected;
    }
    if (look_up_all || entry.label == Label::kFalsePositive) to_look_up.push_back(&entry);
  }
  if (to_look_up.empty()) return absl::OkStatus();

  std::ranges::sort(to_look_up, [](const Entry* a, const Entry* b) { return a->hash < b->hash; });
  auto next = to_look_up.begin();
  return ReadRecords(version.records, [&](std::span<const Record> run) {
    for (const Record& record : run) {
      for (; next != to_look_up.end() && !(record.hash < (*next)->hash); ++next) {
        if ((*next)->hash == record.hash) (*next)->label = Label::kDiscard;
      }
    }
    return CheckNotStopped(stop);
  });
}

void NonKeyHistory::Expire(Clock::time_point now) {
  std::erase_if(entries_, [&](const Entry& entry) {
    return std::chrono::seconds(SecondOf(now) - entry.second) > kMaxAge;
  });
  if (entries_.empty()) KeepNewest(0);
}

void NonKeyHistory::Trim(size_t capacity) {
  if (entries_.size() > capacity) trimmed_.resize(segments_);
  for (; entries_.size() > capacity; entries_.pop_front()) {
    ++trimmed_[entries_.front().segment];
    ++trimmed_total_;
  }
  if (trimmed_total_ < kMostTrimmed) return;
  for (uint32_t& count : trimmed_) count /= 2;
  trimmed_total_ /= 2;
}

void NonKeyHistory::KeepNewest(size_t count) {
  while (entries_.size() > count) entries_.pop_front();
  trimmed_ = std::vector<uint32_t>();
  trimmed_total_ = 0;
}

MeasuredRate NonKeyHistory::Measure(const Filter& snapshot, double target) const {
  std::vector<double> rates(snapshot.regions.size());
  for (size_t r = 0; r < rates.size(); ++r) rates[r] = snapshot.RateOf(r);
  std::vector<uint16_t> regions;
  regions.reserve(entries_.size());
  for (const Entry& entry : entries_) regions.push_back(RegionOfSegment(snapshot, entry.segment));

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

std::vector<uint64_t> NonKeyHistory::CountNewest(size_t count) const {
  std::vector<uint64_t> counts(segments_);
  for (size_t i = size() - std::min(count, size()); i < size(); ++i) ++counts[entries_[i].segment];
  return counts;
}

}  // namespace plbf
