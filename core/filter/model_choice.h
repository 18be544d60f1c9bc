#ifndef PLBF_CORE_FILTER_MODEL_CHOICE_H_
#define PLBF_CORE_FILTER_MODEL_CHOICE_H_

#include <optional>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/upload.h"
#include "core/model/ngram_model.h"

namespace plbf {

// Trains built-in models of falling size on a bounded sample of the upload, and returns the one
// that promises the best filter, its own bytes included. Gives none if there are too few examples.
// Whether even the best one pays is for the planner to say.
absl::StatusOr<std::optional<NgramModel>> ChooseModel(const Upload& upload,
                                                      const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_MODEL_CHOICE_H_
