#ifndef PLBF_TESTS_SUPPORT_LIVE_TRAFFIC_H_
#define PLBF_TESTS_SUPPORT_LIVE_TRAFFIC_H_

// What the daemon's rate monitor and replanner do, without a daemon. Failures throw.

#include <cstdint>

#include "core/traffic/recent_non_keys.h"
#include "tests/support/changed_filter.h"
#include "tests/support/samples.h"

namespace plbf {

// Queries the traffic, and returns the non-keys that were sampled.
RecentNonKeys SampleTraffic(const KeyList& traffic, const ChangedFilter& filter,
                            RecentNonKeys recent = {}, uint64_t snapshot_id = 1);

// Plans again if common parents put the traffic over the target, and returns whether they did.
bool ReplanForParents(const KeyList& traffic, ChangedFilter& filter);

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_LIVE_TRAFFIC_H_
