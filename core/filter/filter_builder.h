#ifndef PLBF_CORE_FILTER_FILTER_BUILDER_H_
#define PLBF_CORE_FILTER_FILTER_BUILDER_H_

#include <string>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/filter.h"
#include "core/filter/upload.h"

namespace plbf {

struct BuiltFilter {
  Filter filter;
  std::vector<std::string> warnings;
};

// Trains, plans and fills. The same distinct keys and non-keys give the same filter, in any order.
// The filter never passes a budget, and is never larger than an unlearned one for the same target.
//
//   absl::StatusOr<Upload> upload = Upload::Open(options, control.new_scratch);
//   upload->AddKeys({keys}); upload->AddNonKeys({non_keys});
//   absl::StatusOr<BuiltFilter> built = BuildFilter(*upload, control);
absl::StatusOr<BuiltFilter> BuildFilter(const Upload& upload, const BuildControl& control = {});

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_FILTER_BUILDER_H_
