#ifndef PLBF_CORE_FILTER_UPLOAD_SCORING_H_
#define PLBF_CORE_FILTER_UPLOAD_SCORING_H_

#include <optional>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/predecessor.h"
#include "core/filter/recipe.h"
#include "core/filter/source_merge.h"
#include "core/filter/upload.h"

namespace plbf {

struct ScoredUpload {
  CountedRecords counted;
  std::optional<RecordSet> uploaded;  // As in BuiltFilter.
  BuildReport report;
  bool shares_a_scored_key = false;  // As in SourceMerge.
};

// Turns an upload's keys, and those that the plan keeps, into sorted, distinct records. Also fills
// in the recipe's samples of non-keys, unless it already has them.
absl::StatusOr<ScoredUpload> ScoreUpload(const Upload& upload, const SourcePlan& plan,
                                         const Predecessor& predecessor,
                                         const NonKeyExamples& examples, Recipe& recipe,
                                         const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_UPLOAD_SCORING_H_
