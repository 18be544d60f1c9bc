#ifndef PLBF_CORE_FILTER_UPLOAD_SCORING_H_
#define PLBF_CORE_FILTER_UPLOAD_SCORING_H_

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/recipe.h"
#include "core/filter/upload.h"

namespace plbf {

// Turns an upload's keys into sorted, distinct records, and discards the raw keys. Also fills in
// the recipe's samples of non-keys.
absl::StatusOr<CountedRecords> ScoreUpload(Upload& upload, const NonKeyExamples& examples,
                                           Recipe& recipe, const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_UPLOAD_SCORING_H_
