#include "core/filter/query.h"

#include <algorithm>
#include <array>

#include "core/backup/backup_filter.h"
#include "core/backup/vector_kernels.h"
#include "core/keys/key_hash.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// Runs each stage on a block of keys at a time, so that their cache misses overlap and no stage
// disturbs another's branch prediction.
class BlockQuery {
 public:
  BlockQuery(const Filter& filter, Overrides overrides)
      : filter_(filter), changes_(overrides.changes), allowlist_(overrides.allowlist) {}

  // `block` has at most kProbeBlock keys.
  void Answer(KeyBatch block, std::span<uint8_t> answers, std::span<KeyHash> hashes) {
    const size_t count = block.keys.size();
    for (size_t i = 0; i < count; ++i) hashes[i] = HashKey(block.keys[i]);
    for (size_t i = 0; changes_ != nullptr && i < count; ++i) changes_->Prefetch(hashes[i]);
    Route(block);
    ProbeBackups({backups_.data(), count}, hashes, answers);
    if (filter_.strays.backup) ProbeStrays(hashes, answers);

    // A local copy can stay in registers, whereas the member might alias `answers`.
    QueryStats stats = stats_;
    for (size_t i = 0; i < count; ++i) {
      const ChangeKind change = changes_ != nullptr ? changes_->Find(hashes[i]) : ChangeKind::kNone;
      if (change != ChangeKind::kNone) {
        answers[i] = change == ChangeKind::kAdd ? 1 : 0;
        continue;
      }
      const int refused = 1 - answers[i];
      stats.refused += refused;
      stats.false_positives += refused * backups_[i]->passes_per_refusal();
      stats.blind += backups_[i]->fpr() == 1 ? 1 : 0;
    }
    stats_ = stats;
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
  void Route(KeyBatch block) {
    const auto route = [&](const auto& segment_of) {
      for (size_t i = 0; i < block.keys.size(); ++i) {
        backups_[i] = filter_.regions[filter_.table.RegionOf(segment_of(i))].backup.get();
      }
    };
    if (filter_.model) {
      route([&](size_t i) { return filter_.model->SegmentOf(block.keys[i]); });
    } else if (filter_.table.learned()) {
      route([&](size_t i) { return SegmentOf(block.scores[i], filter_.table.segments()); });
    } else {
      std::fill_n(backups_.begin(), block.keys.size(), filter_.regions.front().backup.get());
    }
  }

  void ProbeStrays(std::span<const KeyHash> hashes, std::span<uint8_t> answers) const {
    std::array<const BackupFilter*, kProbeBlock> strays;
    strays.fill(filter_.strays.backup.get());
    std::array<uint8_t, kProbeBlock> found;
    ProbeBackups({strays.data(), answers.size()}, hashes, found);
    for (size_t i = 0; i < answers.size(); ++i) answers[i] |= found[i];
  }

  void ApplyAllowlist(std::span<const KeyHash> hashes, std::span<uint8_t> answers) const {
    for (size_t i = 0; i < answers.size(); ++i) {
      if (answers[i] != 0 && allowlist_->Contains(hashes[i])) answers[i] = 0;
    }
  }

  const Filter& filter_;
  const ChangeTable* changes_;
  const Allowlist* allowlist_;

  std::array<const BackupFilter*, kProbeBlock> backups_{};
  QueryStats stats_;
};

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
  const FoldedKeys folded(batch, filter.rules);
  BlockQuery query(filter, overrides);
  std::array<KeyHash, kProbeBlock> own_hashes;
  for (size_t first = 0; first < batch.keys.size(); first += kProbeBlock) {
    const size_t count = std::min(kProbeBlock, batch.keys.size() - first);
    query.Answer(
        folded.batch().Slice(first, count), answers.subspan(first, count),
        hashes.empty() ? std::span(own_hashes).first(count) : hashes.subspan(first, count));
  }
  return query.stats(batch.keys.size());
}

}  // namespace plbf
