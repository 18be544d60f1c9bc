// The calls that differ between the supported versions of gRPC.

#ifndef PLBF_SERVER_RPC_GRPC_COMPAT_H_
#define PLBF_SERVER_RPC_GRPC_COMPAT_H_

#include <memory>

#include <grpcpp/security/server_credentials.h>

namespace plbf {

// Sends gRPC's own log to ours, instead of to standard error. Call it once.
void CaptureGrpcLog();

// TLS with the provider's certificate. With `verify_clients`, each client needs a certificate from
// the provider's authority.
std::shared_ptr<grpc::ServerCredentials> ServerTlsCredentials(
    const std::shared_ptr<grpc::experimental::CertificateProviderInterface>& provider,
    bool verify_clients);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_GRPC_COMPAT_H_
