#ifndef PLBF_CORE_FILTER_FILTER_BUILDER_H_
#define PLBF_CORE_FILTER_FILTER_BUILDER_H_

#include <absl/status/statusor.h>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/predecessor.h"
#include "core/filter/upload.h"

namespace plbf {

// Trains, plans and fills a filter. The result depends only on the distinct keys and non-keys, not
// on their order.
//
// It keeps the predecessor's sources that the upload does not name. It keeps the model too, if the
// upload has no non-keys, or if many keys are kept: a new model could not score those.
//
//   absl::StatusOr<Upload> upload = Upload::Open(options, control.new_scratch);
//   upload->AddKeys({keys}); upload->AddNonKeys({non_keys});
//   absl::StatusOr<BuiltFilter> built = BuildFilter(*upload, control);
absl::StatusOr<BuiltFilter> BuildFilter(const Upload& upload, const BuildControl& control = {},
                                        const Predecessor& predecessor = {});

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_FILTER_BUILDER_H_
