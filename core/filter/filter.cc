#include "core/filter/filter.h"

#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {

absl::Status Filter::Query(KeyBatch batch, std::span<uint8_t> answers) const {
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  if (scoring == Scoring::kCaller && batch.scores.size() != batch.keys.size()) {
    return InvalidArgument(
        "scores are missing; this filter was built with the caller's scores, so send one with "
        "every key");
  }
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    uint32_t segment = 0;
    if (model) segment = model->SegmentOf(batch.keys[i]);
    if (scoring == Scoring::kCaller) segment = SegmentOf(batch.scores[i], table.segments());
    answers[i] =
        regions[table.RegionOf(segment)].backup->MayContain(HashKey(batch.keys[i])) ? 1 : 0;
  }
  return absl::OkStatus();
}

}  // namespace plbf
