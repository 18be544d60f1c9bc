#ifndef PLBF_SERVER_RPC_WATCH_STREAM_H_
#define PLBF_SERVER_RPC_WATCH_STREAM_H_

#include <functional>

#include <absl/status/status.h>

#include "plbf/v1/query_service.pb.h"
#include "server/rpc/backend.h"

namespace plbf {

// Sends the filter and then its changes, until `write` gives false or the filter is dropped.
absl::Status SendWatch(const Backend& backend, const v1::WatchFilterRequest& request,
                       const std::function<bool(const v1::WatchFilterResponse&)>& write);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_WATCH_STREAM_H_
