#ifndef PLBF_CORE_TRAFFIC_STORED_TRAFFIC_H_
#define PLBF_CORE_TRAFFIC_STORED_TRAFFIC_H_

#include <string>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/predecessor.h"
#include "core/filter/upload.h"

namespace plbf {

// The queried non-keys that a filter with learn_from_traffic has kept.
struct StoredTraffic {
  std::vector<std::string> non_keys;  // Oldest first.
  double drift_fpr = 0;               // As in Replanning.
  bool replanned = false;  // The serving version has been planned again, or is waiting to be.
};

// Like BuildFilter(), with the traffic added to the upload's non-keys. The plan also holds on the
// traffic by itself, and after a re-plan on the newest traffic by itself.
absl::StatusOr<BuiltFilter> BuildWithTraffic(Upload& upload, const StoredTraffic& traffic,
                                             const Predecessor& predecessor,
                                             const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_STORED_TRAFFIC_H_
