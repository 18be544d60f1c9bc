#ifndef PLBF_SERVER_RPC_INTERCEPTOR_H_
#define PLBF_SERVER_RPC_INTERCEPTOR_H_

#include <cstddef>
#include <memory>
#include <span>

#include <grpcpp/support/server_interceptor.h>

#include "server/rpc/admission_control.h"

namespace plbf {

// The limit on concurrent calls outside AdmissionControl, which are health watches and reflection.
inline constexpr size_t kMaxAuxiliaryCalls = 64;

// Sees every call. It times the calls of `services`, and cancels a reply that the client does not
// read. Any other call needs a valid token, if tokens are in use, except that health is open to
// probes. The references must outlive the server.
std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface> NewInterceptor(
    std::span<const char* const> services, AdmissionControl& admission,
    prometheus::Registry& registry);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_INTERCEPTOR_H_
