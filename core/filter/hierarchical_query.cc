#include "core/filter/hierarchical_query.h"

#include <algorithm>
#include <array>

#include "core/backup/backup_filter.h"
#include "core/backup/vector_kernels.h"
#include "core/filter/level_filters.h"
#include "core/filter/region_probe.h"
#include "core/keys/key_type.h"
#include "core/keys/levels.h"
#include "core/keys/text_arena.h"

namespace plbf {
namespace {

// Answers a block of queries at a time. The level filters come first, because they reject most
// lookups at less cost than the model would score them.
class HierarchicalQuery {
 public:
  HierarchicalQuery(const Filter& filter, Overrides overrides,
                    std::span<const std::string_view> queries, std::span<uint8_t> answers,
                    std::vector<Hit>* hits)
      : filter_(filter),
        hierarchy_(*filter.rules.traits().hierarchy),
        changes_(overrides.changes),
        allowlist_(overrides.allowlist),
        queries_(queries),
        answers_(answers),
        hits_(hits),
        levels_(filter.levels->in_use()) {
    if (changes_ != nullptr) levels_ |= changes_->levels();
  }

  QueryStats Run() {
    std::ranges::fill(answers_, 0);
    for (first_ = 0; first_ < queries_.size(); first_ += kProbeBlock) {
      const size_t count = std::min(kProbeBlock, queries_.size() - first_);
      ListLookups(count);
      for (size_t i = 0; i < lookups_.size(); i += kProbeBlock)
        ProbeSnapshot(i, std::min(kProbeBlock, lookups_.size() - i));
      if (changes_ != nullptr) ApplyChanges(count);
      CountAnswers(count);
      if (allowlist_ != nullptr && !allowlist_->empty()) ApplyAllowlist(count);
    }
    return stats_;
  }

 private:
  // What is known so far of one query of the block.
  struct Progress {
    // For QueryStats: one over the chance that the backups reject all lookups that reach them.
    double inverse_refusal_chance = 1;
    bool blind = false;
    bool changed = false;
  };

  // What goes with one element of `lookups_`.
  struct LookupInfo {
    KeyHash hash;
    size_t query = 0;  // Within the block.
  };

  void ListLookups(size_t count) {
    arena_.Clear();
    lookups_.clear();
    std::array<size_t, kProbeBlock> ends;
    for (size_t query = 0; query < count; ++query) {
      hierarchy_.list_lookups(queries_[first_ + query], levels_, arena_, lookups_);
      ends[query] = lookups_.size();
      progress_[query] = {};
    }
    // Counting the queries that end at each lookup avoids a loop of unpredictable length.
    infos_.assign(lookups_.size() + 1, {});
    for (size_t query = 0; query < count; ++query) ++infos_[ends[query]].query;
    for (size_t i = 0, query = 0; i < lookups_.size(); ++i) {
      query += infos_[i].query;
      infos_[i] = {lookups_[i].hash(), query};
      if (changes_ != nullptr) changes_->Prefetch(infos_[i].hash);
    }
  }

  void ProbeSnapshot(size_t first, size_t count) {
    std::array<const BackupFilter*, kProbeBlock> level_filters;
    std::array<uint8_t, kProbeBlock> passed;
    for (size_t i = 0; i < count; ++i) {
      level_filters[i] = &filter_.levels->Of(lookups_[first + i].level);
      hashes_[i] = LevelFilters::Rehash(infos_[first + i].hash);
    }
    ProbeBackups({level_filters.data(), count}, {hashes_.data(), count}, passed);

    std::array<size_t, kProbeBlock> indexes;
    size_t left = 0;
    for (size_t i = 0; i < count; ++i) {
      indexes[left] = first + i;
      keys_[left] = lookups_[first + i].bytes;
      hashes_[left] = infos_[first + i].hash;
      left += passed[i];
    }
    regions_.Run({{keys_.data(), left}}, {hashes_.data(), left}, {passed.data(), left});
    for (size_t i = 0; i < left; ++i) TakeProbe(indexes[i], regions_.backup(i), passed[i] != 0);
  }

  void TakeProbe(size_t index, const BackupFilter& backup, bool passed) {
    const auto& [hash, query] = infos_[index];
    if (passed) {
      if (filter_.IsKnownNonKey(hash)) return;
      if (changes_ != nullptr && changes_->Find(hash) != ChangeKind::kNone) return;
      answers_[first_ + query] = 1;
      if (hits_ != nullptr)
        hits_->push_back({first_ + query, std::string(lookups_[index].bytes), hash});
    }
    const auto count_chance = [&progress = progress_[query]](const BackupFilter& probed) {
      progress.inverse_refusal_chance *= 1 + probed.passes_per_refusal();
      progress.blind |= probed.fpr() == 1;
    };
    count_chance(backup);
    if (filter_.strays.backup) count_chance(*filter_.strays.backup);
  }

  void ApplyChanges(size_t count) {
    for (size_t i = 0; i < lookups_.size(); ++i) {
      const ChangeKind change = changes_->Find(infos_[i].hash);
      if (change == ChangeKind::kNone) continue;
      progress_[infos_[i].query].changed = true;
      if (change == ChangeKind::kAdd) answers_[first_ + infos_[i].query] = 1;
    }
    for (size_t query = 0; query < count; ++query) {
      if (progress_[query].changed && answers_[first_ + query] == 0) FindConcurrentAdds(query);
    }
  }

  // A writer may add one entry that covers the query, and then remove another. If this thread looks
  // at the first too early and at the second too late, it sees neither. So it reads the query's
  // changes again, until it finds an add, or no batch of removals began meanwhile. A batch that
  // began earlier is harmless, because what it leaves in place was there before it began.
  void FindConcurrentAdds(size_t query) {
    for (;;) {
      const uint64_t removals = changes_->removals();
      for (const Lookup& lookup : ListAgain(query, changes_->levels())) {
        if (changes_->Find(lookup.hash()) != ChangeKind::kAdd) continue;
        answers_[first_ + query] = 1;
        return;
      }
      if (changes_->removals() == removals) return;
    }
  }

  void CountAnswers(size_t count) {
    for (size_t query = 0; query < count; ++query) {
      const Progress& progress = progress_[query];
      if (progress.changed) continue;
      const int refused = 1 - answers_[first_ + query];
      stats_.refused += refused;
      stats_.false_positives += refused * (progress.inverse_refusal_chance - 1);
      stats_.blind += progress.blind ? 1 : 0;
    }
  }

  void ApplyAllowlist(size_t count) {
    const auto is_allowed = [&](const Lookup& lookup) {
      return allowlist_->Contains(lookup.hash());
    };
    for (size_t query = 0; query < count; ++query) {
      uint8_t& answer = answers_[first_ + query];
      if (answer != 0 && std::ranges::any_of(ListAgain(query, allowlist_->levels()), is_allowed))
        answer = 0;
    }
  }

  // The result is valid until the next call.
  const std::vector<Lookup>& ListAgain(size_t query, const LevelSet& levels) {
    other_lookups_.clear();
    hierarchy_.list_lookups(queries_[first_ + query], levels, arena_, other_lookups_);
    return other_lookups_;
  }

  const Filter& filter_;
  const Hierarchy& hierarchy_;
  const ChangeTable* changes_;
  const Allowlist* allowlist_;
  std::span<const std::string_view> queries_;
  std::span<uint8_t> answers_;
  std::vector<Hit>* hits_;
  LevelSet levels_;
  QueryStats stats_;

  size_t first_ = 0;  // The index of the block's first query.
  std::array<Progress, kProbeBlock> progress_;
  TextArena arena_;
  std::vector<Lookup> lookups_;
  std::vector<LookupInfo> infos_;
  std::vector<Lookup> other_lookups_;

  std::array<std::string_view, kProbeBlock> keys_;
  std::array<KeyHash, kProbeBlock> hashes_;
  RegionProbe regions_{filter_};
};

}  // namespace

QueryStats QueryHierarchy(const Filter& filter, Overrides overrides,
                          std::span<const std::string_view> queries, std::span<uint8_t> answers,
                          std::vector<Hit>* hits) {
  return HierarchicalQuery(filter, overrides, queries, answers, hits).Run();
}

}  // namespace plbf
