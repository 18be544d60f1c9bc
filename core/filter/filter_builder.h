#ifndef PLBF_CORE_FILTER_FILTER_BUILDER_H_
#define PLBF_CORE_FILTER_FILTER_BUILDER_H_

#include <absl/status/statusor.h>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/upload.h"

namespace plbf {

// Trains, plans and fills a filter. The result depends only on the distinct keys and non-keys, not
// on their order.
//
//   absl::StatusOr<Upload> upload = Upload::Open(options, control.new_scratch);
//   upload->AddKeys({keys}); upload->AddNonKeys({non_keys});
//   absl::StatusOr<BuiltFilter> built = BuildFilter(*std::move(upload), control);
absl::StatusOr<BuiltFilter> BuildFilter(Upload upload, const BuildControl& control = {});

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_FILTER_BUILDER_H_
