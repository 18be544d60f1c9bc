#ifndef PLBF_SERVER_STATE_STATE_H_
#define PLBF_SERVER_STATE_STATE_H_

#include "server/state/build_table.h"
#include "server/state/filter_table.h"
#include "server/state/lease_table.h"

namespace plbf {

// The replicated state in memory, which mirrors the store. Queries read it, and only the state
// machine changes it. The one exception is the progress of a running build.
struct State {
  FilterTable filters;
  LeaseTable leases;
  BuildTable builds;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_STATE_H_
