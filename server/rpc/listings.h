#ifndef PLBF_SERVER_RPC_LISTINGS_H_
#define PLBF_SERVER_RPC_LISTINGS_H_

// Pages of what a caller may see.

#include <absl/status/status.h>

#include "plbf/v1/admin_service.pb.h"
#include "server/rpc/admission_control.h"

namespace plbf {

absl::Status ListBuildPage(const CallContext& call, const v1::ListBuildsRequest& request,
                           v1::ListBuildsResponse& response);

absl::Status ListFilterPage(const CallContext& call, const v1::ListFiltersRequest& request,
                            v1::ListFiltersResponse& response);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_LISTINGS_H_
