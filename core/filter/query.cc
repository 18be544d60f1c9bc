#include "core/filter/query.h"

#include <string_view>

#include "core/backup/backup_filter.h"
#include "core/keys/key_hash.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"

namespace plbf {

absl::Status CheckBatch(KeyBatch batch, const KeyRules& rules, bool needs_scores) {
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  PLBF_RETURN_IF_ERROR(CheckModelId(rules, needs_scores, batch.model_id));
  if (!needs_scores || batch.scores.size() == batch.keys.size()) return absl::OkStatus();
  return InvalidArgument(
      "scores are missing; this filter was built with the caller's scores, so send one with "
      "every key");
}

absl::StatusOr<Tally> QueryFilter(const Filter& filter, const ChangeTable* changes, KeyBatch batch,
                                  std::span<uint8_t> answers) {
  const bool by_caller = filter.scoring == Scoring::kCaller;
  PLBF_RETURN_IF_ERROR(CheckBatch(batch, filter.rules, by_caller));
  const FoldedKeys folded(batch, filter.rules);
  const std::span<const std::string_view> keys = folded.batch().keys;
  const BackupFilter* strays = filter.strays.backup.get();

  Tally tally;
  for (size_t i = 0; i < keys.size(); ++i) {
    const KeyHash hash = HashKey(keys[i]);
    const ChangeKind change = changes != nullptr ? changes->Find(hash) : ChangeKind::kNone;
    if (change != ChangeKind::kNone) {
      answers[i] = change == ChangeKind::kAdd ? 1 : 0;
      continue;
    }
    uint32_t segment = 0;
    if (filter.model) segment = filter.model->SegmentOf(keys[i]);
    if (by_caller) segment = SegmentOf(batch.scores[i], filter.table.segments());
    const BackupFilter& backup = *filter.regions[filter.table.RegionOf(segment)].backup;
    answers[i] = backup.MayContain(hash) || (strays != nullptr && strays->MayContain(hash)) ? 1 : 0;
    const double refusing = (1 - backup.fpr()) * (strays != nullptr ? 1 - strays->fpr() : 1);
    if (refusing == 0) ++tally.blind;
    if (answers[i] == 0) {
      ++tally.refused;
      tally.false_positives += 1 / refusing - 1;
    }
  }
  return tally;
}

}  // namespace plbf
