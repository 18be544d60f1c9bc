#include "core/filter/source_merge.h"

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {

absl::StatusOr<SourcePlan> SourcePlan::Of(const Upload& upload, const Predecessor& predecessor) {
  const std::vector<std::string> named = upload.sources();
  const auto is_named = [&](std::string_view name) { return std::ranges::count(named, name) > 0; };
  const auto is_dropped = [&](std::string_view name) {
    return std::ranges::count(upload.options().drop_sources, name) > 0;
  };

  SourcePlan plan = {.drops_added = is_dropped(kAddedSource)};
  if (!plan.drops_added)
    plan.kept_keys = predecessor.sources.added.key_count + predecessor.pending_changes;
  std::vector<SourceInfo>& next = plan.next.built;
  for (const SourceInfo& old : predecessor.sources.built) {
    if (!is_dropped(old.name)) next.push_back(old);
    if (!is_dropped(old.name) && !is_named(old.name)) plan.kept_keys += old.key_count;
    plan.of_old.push_back(plan.next.Find(old.name));
  }
  for (const std::string& name : named) {
    if (is_dropped(name))
      return InvalidArgument("source '{}' is both replaced and dropped; choose one", name);
    if (plan.next.Find(name) == 0) next.push_back({name});
    if (next.size() > kMaxSources) {
      return absl::FailedPreconditionError(
          fmt::format("the filter has no room for source '{}', because the limit is {} sources; "
                      "drop one with --drop-source",
                      name, kMaxSources));
    }
    plan.of_upload.push_back(plan.next.Find(name));
    plan.replaced |= plan.of_upload.back();
  }
  ForEachSource(plan.replaced,
                [&](size_t source) { next[source].build_time = TimeOfMicros(predecessor.now); });
  return plan;
}

SourceMerge::SourceMerge(const SourcePlan& plan, const Predecessor& predecessor,
                         const Scorer& scorer, CountedRecords& output)
    : plan_(plan), predecessor_(predecessor), scorer_(scorer), output_(output) {
  if (!predecessor.read_keys) return;
  old_keys_ = predecessor.read_keys(scorer);
  next_old_ = old_keys_->Next();
}

absl::StatusOr<std::span<const KeyHash>> SourceMerge::Take(std::span<const SourcedRecord> uploaded,
                                                           size_t bucket, size_t buckets) {
  hashes_.clear();
  for (;;) {
    const bool has_old = next_old_ != nullptr && ScaleTo(next_old_->hash.high, buckets) == bucket;
    if (!has_old && uploaded.empty()) return hashes_;
    const bool takes_old =
        has_old && (uploaded.empty() || !(uploaded.front().record.hash < next_old_->hash));
    key_.hash = takes_old ? next_old_->hash : uploaded.front().record.hash;
    size_t count = 0;
    while (count < uploaded.size() && uploaded[count].record.hash == key_.hash) ++count;

    PLBF_RETURN_IF_ERROR(MergeKey(takes_old ? next_old_ : nullptr, uploaded.first(count)));
    uploaded = uploaded.subspan(count);
    if (takes_old) next_old_ = old_keys_->Next();
  }
}

absl::Status SourceMerge::MergeKey(const ListedKey* old, std::span<const SourcedRecord> uploaded) {
  key_.records.clear();
  key_.listing = old != nullptr ? plan_.Keep(old->listing) : Listing();
  if (old != nullptr && !old->records.empty()) {
    if (!key_.listing.empty()) key_.records = old->records;
    shares_a_scored_key_ |= !uploaded.empty() && !old->records.back().stray();
  }

  SourceSet sources = 0;
  for (const auto& [record, source] : uploaded) {
    key_.records.push_back(record);
    sources |= source;
  }
  key_.SortRecords(scorer_);
  key_.listing.sources |= sources;
  Count(old != nullptr ? old->listing : Listing(), sources);

  if (!key_.records.empty()) hashes_.push_back(key_.hash);
  return key_.listing == Listing() ? absl::OkStatus() : output_.Add(key_);
}

void SourceMerge::Count(const Listing& old, SourceSet uploaded) {
  ForEachSource(uploaded & ~plan_.Renumber(old.sources), [&](size_t source) { ++gained_[source]; });
  ForEachSource(old.sources, [&](size_t source) {
    if ((plan_.of_old[source] & key_.listing.sources) == 0) ++lost_[source];
  });
  if (old.addition && plan_.drops_added) ++lost_adds_;
  if (uploaded != 0 && old.removed_from != 0 && old.empty()) ++restored_;
}

absl::StatusOr<BuildReport> SourceMerge::Finish() {
  if (old_keys_) PLBF_RETURN_IF_ERROR(old_keys_->Finish());
  PLBF_RETURN_IF_ERROR(output_.Flush());

  BuildReport report = {.restored_keys = restored_};
  const Sources& old = predecessor_.sources;
  ForEachSource(plan_.replaced, [&](size_t source) {
    SourceChange change = {plan_.next.built[source].name, gained_[source]};
    ForEachSource(old.Find(change.name), [&](size_t place) { change.lost = lost_[place]; });
    report.source_changes.push_back(std::move(change));
  });
  for (size_t i = 0; i < old.built.size(); ++i) {
    if (plan_.of_old[i] == 0) report.source_changes.push_back({old.built[i].name, 0, lost_[i]});
  }
  if (plan_.drops_added)
    report.source_changes.push_back({std::string(kAddedSource), 0, lost_adds_});
  return report;
}

}  // namespace plbf
