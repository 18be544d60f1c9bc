#ifndef PLBF_SERVER_RPC_INTERCEPTOR_H_
#define PLBF_SERVER_RPC_INTERCEPTOR_H_

#include <cstddef>
#include <memory>
#include <span>

#include <grpcpp/support/server_interceptor.h>

#include "server/metrics/rpc_metrics.h"
#include "server/rpc/gate.h"

namespace plbf {

// The most calls at once that do not pass the gate: health watches, and reflection.
inline constexpr size_t kMaxOutsideStreams = 64;

// Sees every call. It times those of `services`, which pass the gate, and ends replies that are not
// taken. Any other needs a valid token, if tokens are in use, except that health is open to probes.
// The references must outlive the server.
std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface> NewInterceptor(
    std::span<const char* const> services, const Gate& gate, prometheus::Registry& registry);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_INTERCEPTOR_H_
