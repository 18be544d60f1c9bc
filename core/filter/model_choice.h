#ifndef PLBF_CORE_FILTER_MODEL_CHOICE_H_
#define PLBF_CORE_FILTER_MODEL_CHOICE_H_

#include <optional>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/upload.h"
#include "core/model/ngram_model.h"

namespace plbf {

// Trains built-in models of decreasing size on a bounded sample of the upload, and returns the
// model with the best predicted filter, counting the model's own bytes. Returns nullopt if there
// are too few examples. The planner later decides whether that model is worth using at all.
absl::StatusOr<std::optional<NgramModel>> ChooseModel(const Upload& upload,
                                                      const NonKeyExamples& examples,
                                                      const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_MODEL_CHOICE_H_
