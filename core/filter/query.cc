#include "core/filter/query.h"

#include <algorithm>

#include <absl/container/fixed_array.h>

#include "core/backup/backup_filter.h"
#include "core/backup/vector_kernels.h"
#include "core/filter/hierarchical_query.h"
#include "core/filter/region_probe.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// Answers keys that match only themselves, a block at a time.
class BlockQuery {
 public:
  BlockQuery(const Filter& filter, Overrides overrides)
      : filter_(filter), changes_(overrides.changes), allowlist_(overrides.allowlist) {}

  // `block` has at most kProbeBlock keys.
  void Answer(KeyBatch block, std::span<uint8_t> answers, std::span<KeyHash> hashes) {
    const size_t count = block.keys.size();
    for (size_t i = 0; i < count; ++i) hashes[i] = HashKey(block.keys[i]);
    for (size_t i = 0; changes_ != nullptr && i < count; ++i) changes_->Prefetch(hashes[i]);
    regions_.Run(block, hashes, answers);

    // Local sums can stay in registers, whereas the member might alias `answers`.
    QueryStats stats;
    for (size_t i = 0; i < count; ++i) {
      const ChangeKind change = changes_ != nullptr ? changes_->Find(hashes[i]) : ChangeKind::kNone;
      if (change != ChangeKind::kNone) {
        answers[i] = change == ChangeKind::kAdd ? 1 : 0;
        continue;
      }
      const int refused = 1 - answers[i];
      stats.refused += refused;
      stats.false_positives += refused * regions_.backup(i).passes_per_refusal();
      stats.blind += regions_.backup(i).fpr() == 1 ? 1 : 0;
    }
    stats_.refused += stats.refused;
    stats_.false_positives += stats.false_positives;
    stats_.blind += stats.blind;
    if (allowlist_ != nullptr && !allowlist_->empty()) ApplyAllowlist(hashes, answers);
  }

  QueryStats stats(uint64_t keys) const {
    QueryStats stats = stats_;
    if (const BackupFilter* strays = filter_.strays.backup.get()) {
      stats.false_positives += (static_cast<double>(stats.refused) + stats.false_positives) *
                               strays->passes_per_refusal();
      if (strays->fpr() == 1) stats.blind = keys;
    }
    return stats;
  }

 private:
  void ApplyAllowlist(std::span<const KeyHash> hashes, std::span<uint8_t> answers) const {
    for (size_t i = 0; i < answers.size(); ++i) {
      if (answers[i] != 0 && allowlist_->Contains(hashes[i])) answers[i] = 0;
    }
  }

  const Filter& filter_;
  const ChangeTable* changes_;
  const Allowlist* allowlist_;

  RegionProbe regions_{filter_};
  QueryStats stats_;
};

QueryStats QueryEachKey(const Filter& filter, Overrides overrides, KeyBatch batch,
                        std::span<uint8_t> answers, std::span<KeyHash> hashes) {
  BlockQuery query(filter, overrides);
  // Only the hashes that are needed are initialized, which matters for a single key.
  absl::FixedArray<KeyHash, kProbeBlock> own_hashes(std::min(kProbeBlock, batch.keys.size()));
  for (size_t first = 0; first < batch.keys.size(); first += kProbeBlock) {
    const size_t count = std::min(kProbeBlock, batch.keys.size() - first);
    query.Answer(
        batch.Slice(first, count), answers.subspan(first, count),
        hashes.empty() ? std::span(own_hashes.data(), count) : hashes.subspan(first, count));
  }
  return query.stats(batch.keys.size());
}

}  // namespace

absl::Status CheckBatch(KeyBatch batch, const KeyRules& rules, bool needs_scores) {
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  PLBF_RETURN_IF_ERROR(CheckModelId(rules, needs_scores, batch.model_id));
  if (!needs_scores || batch.scores.size() == batch.keys.size()) return absl::OkStatus();
  return InvalidArgument(
      "scores are missing; this filter was built with the caller's scores, so send a score with "
      "every key");
}

absl::StatusOr<QueryStats> QueryFilter(const Filter& filter, Overrides overrides, KeyBatch batch,
                                       std::span<uint8_t> answers, std::span<KeyHash> hashes) {
  PLBF_RETURN_IF_ERROR(CheckBatch(batch, filter.rules, filter.scoring == Scoring::kCaller));
  const CanonicalKeys canonical(batch, filter.rules, CanonicalKeys::kQueries);
  const std::span<const std::string_view> keys = canonical.batch().keys;
  QueryStats stats;
  if (filter.levels) {
    stats = QueryHierarchy(filter, overrides, keys, answers);
    for (size_t i = 0; i < hashes.size(); ++i) hashes[i] = filter.rules.traits().HashOf(keys[i]);
  } else {
    stats = QueryEachKey(filter, overrides, canonical.batch(), answers, hashes);
    for (const size_t i : canonical.malformed()) answers[i] = 0;
  }
  stats.malformed.assign(canonical.malformed().begin(), canonical.malformed().end());
  return stats;
}

absl::StatusOr<QueryStats> FindCandidates(const Filter& filter, Overrides overrides, KeyBatch batch,
                                          std::span<uint8_t> answers) {
  PLBF_RETURN_IF_ERROR(ValidateModelId(batch.model_id));
  batch.model_id = filter.rules.model_id;  // Any valid id is accepted.
  if (filter.scoring != Scoring::kCaller) return QueryFilter(filter, overrides, batch, answers);

  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  const CanonicalKeys canonical(batch, filter.rules, CanonicalKeys::kQueries);
  std::ranges::transform(canonical.batch().keys, answers.begin(), [&](std::string_view key) {
    return overrides.allowlist == nullptr || !overrides.allowlist->Contains(HashKey(key));
  });
  for (const size_t i : canonical.malformed()) answers[i] = 0;
  return QueryStats{.malformed = {canonical.malformed().begin(), canonical.malformed().end()}};
}

absl::StatusOr<bool> QueryKey(const Filter& filter, Overrides overrides, KeyBatch key) {
  if (filter.rules.traits().canonicalize != nullptr) {
    uint8_t answer = 0;
    PLBF_ASSIGN_OR_RETURN(const QueryStats stats,
                          QueryFilter(filter, overrides, key, {&answer, 1}));
    PLBF_RETURN_IF_ERROR(CheckSomeKeyIsWellFormed(key, filter.rules, stats.malformed.size()));
    return answer != 0;
  }
  // Setting up a block would take as long as the lookup itself.
  PLBF_RETURN_IF_ERROR(CheckBatch(key, filter.rules, filter.scoring == Scoring::kCaller));
  const KeyHash hash = HashKey(key.keys.front());
  if (overrides.allowlist != nullptr && overrides.allowlist->Contains(hash)) return false;
  const ChangeKind change =
      overrides.changes != nullptr ? overrides.changes->Find(hash) : ChangeKind::kNone;
  if (change != ChangeKind::kNone) return change == ChangeKind::kAdd;
  uint32_t segment = 0;
  if (filter.model) {
    segment = filter.model->SegmentOf(key.keys.front());
  } else if (filter.table.learned()) {
    segment = SegmentOf(key.scores.front(), filter.table.segments());
  }
  return filter.MayContain(hash, segment);
}

}  // namespace plbf
