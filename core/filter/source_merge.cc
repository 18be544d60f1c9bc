#include "core/filter/source_merge.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/filter/build_control.h"
#include "core/filter/scorer.h"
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

absl::StatusOr<double> ShareOfKeptKeys(const Upload& upload, const SourcePlan& plan,
                                       const Predecessor& predecessor,
                                       const std::stop_token& stop) {
  // The keys come in the order of their hashes, so the first ones are a random sample.
  constexpr size_t kSampleKeys = 20'000;
  std::set<KeyHash> lacking;
  const Scorer no_scores;
  const std::unique_ptr<KeyReader> old_keys = predecessor.read_keys(no_scores);
  const ListedKey* end = old_keys->Next();
  for (; end != nullptr && lacking.size() < kSampleKeys; end = old_keys->Next()) {
    if (!plan.Keep(end->listing).empty()) lacking.insert(lacking.end(), end->hash);
  }

  uint64_t uploaded = 0;
  PLBF_RETURN_IF_ERROR(upload.keys().ForEachBatch([&](KeyBatch batch) {
    for (const std::string_view key : batch.keys) {
      const KeyHash hash = upload.rules().traits().HashOf(key);
      if (end != nullptr && !(hash < end->hash)) continue;
      ++uploaded;
      lacking.erase(hash);
    }
    return CheckNotStopped(stop);
  }));
  return lacking.empty() ? 0 : Fraction(lacking.size(), lacking.size() + uploaded);
}

SourceMerge::SourceMerge(const SourcePlan& plan, const Predecessor& predecessor,
                         const Recipe& recipe, CountedRecords& output)
    : plan_(plan), predecessor_(predecessor), recipe_(recipe), output_(output) {
  if (!predecessor.read_keys) return;
  old_keys_ = predecessor.read_keys(recipe.scorer);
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
  SourceSet removed = 0;
  if (const ListingEdit* edit =
          predecessor_.overlap ? predecessor_.overlap->FindEdit(key_.hash) : nullptr) {
    for (size_t i = 0; i < plan_.of_upload.size(); ++i)
      removed |= (edit->removes >> i & 1) != 0 ? plan_.of_upload[i] : 0;
    if (plan_.drops_added && edit->addition && old != nullptr && old->listing.addition) {
      Addition& addition = key_.listing.addition.emplace(*edit->addition);
      addition.expire_time = std::min(addition.expire_time, old->listing.addition->expire_time);
    }
  }

  SourceSet sources = 0;
  for (const auto& [record, source] : uploaded) {
    key_.listing.removed_from |= source & removed;
    if ((source & removed) != 0) continue;
    key_.records.push_back(record);
    sources |= source;
  }
  if (old != nullptr && !old->records.empty()) {
    if (!key_.listing.empty()) KeepOtherScores(old->records);
    shares_a_scored_key_ |= !uploaded.empty() && !old->records.back().stray();
  }
  key_.SortRecords(recipe_.scorer);
  key_.listing.sources |= sources;
  Count(old != nullptr ? old->listing : Listing(), sources);

  if (!key_.records.empty()) hashes_.push_back(key_.hash);
  return key_.listing == Listing() ? absl::OkStatus() : output_.Add(key_);
}

// An uploaded score replaces one that is as good as equal, and makes a stray an ordinary key.
void SourceMerge::KeepOtherScores(std::span<const Record> old) {
  const size_t uploaded = key_.records.size();
  for (const Record& record : old) {
    const auto replaces = [&](const Record& fresh) {
      return record.stray() ||
             std::abs(fresh.score - record.score) <= recipe_.options.score_tolerance;
    };
    if (std::ranges::none_of(std::span(key_.records).first(uploaded), replaces))
      key_.records.push_back(record);
  }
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
