#include "server/rpc/rpc_server.h"

#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include "proto/translate.h"
#include "server/rpc/close_port.h"
#include "server/rpc/grpc_compat.h"
#include "server/rpc/interceptor.h"

namespace plbf {
namespace {

constexpr std::array kServiceNames = {v1::AdminService::service_full_name(),
                                      v1::QueryService::service_full_name()};
constexpr unsigned kCertificateReloadSeconds = 1;

std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const AccessOptions& access) {
  if (access.tls_cert.empty()) return grpc::InsecureServerCredentials();
  return ServerTlsCredentials(
      std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
          access.tls_key, access.tls_cert, access.tls_client_ca, kCertificateReloadSeconds),
      /*verify_clients=*/!access.tls_client_ca.empty());
}

void Configure(grpc::ServerBuilder& builder, const CallLimits& limits) {
  // Otherwise a second daemon would silently get half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Lets clients ping during a long, quiet call, and detects clients that have disappeared.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 120'000);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // gRPC's thread limit is above AdmissionControl's, whose errors are clearer but need a thread.
  constexpr size_t kSpareThreads = 256;
  // Requests are buffered before any handler sees them. Past this, gRPC cancels some.
  constexpr size_t kBufferBytes = size_t{2} << 30;
  // A single connection cannot take all threads. Its further calls wait in the client.
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                             static_cast<int>(limits.streams + kSpareThreads / 2));
  // Writes count twice, because CallClass::kFollowBuild has the same limit.
  builder.SetResourceQuota(
      grpc::ResourceQuota()
          .Resize(kBufferBytes)
          .SetMaxThreads(static_cast<int>(limits.calls + limits.streams + 2 * limits.writes +
                                          limits.plans + limits.exact_queries + kMaxAuxiliaryCalls +
                                          kSpareThreads)));
}

}  // namespace

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const RpcOptions& options,
                                                            const Backend& backend,
                                                            const Tokens* tokens,
                                                            prometheus::Registry& registry) {
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  std::unique_ptr<RpcServer> rpc(new RpcServer(backend, tokens, options.limits));
  grpc::ServerBuilder builder;
  builder.AddListeningPort(options.address, CredentialsFor(options.access), &rpc->port_);
  Configure(builder, options.limits);
  builder.RegisterService(rpc->queries_.get());
  builder.RegisterService(rpc->admin_.get());
  builder.RegisterService(&rpc->health_);
  std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> interceptors;
  interceptors.push_back(NewInterceptor(kServiceNames, rpc->admission_, registry));
  builder.experimental().SetInterceptorCreators(std::move(interceptors));

  rpc->server_ = builder.BuildAndStart();
  if (rpc->server_ == nullptr) {
    return absl::FailedPreconditionError(fmt::format(
        "cannot listen on {}: the port is taken, or the address is not this machine's; choose "
        "another with --listen",
        options.address));
  }
  return rpc;
}

RpcServer::RpcServer(const Backend& backend, const Tokens* tokens, const CallLimits& limits)
    : admission_(backend, tokens, limits),
      health_({kServiceNames.begin(), kServiceNames.end()}, backend.replica.log()) {}

void RpcServer::Stop(std::chrono::milliseconds grace) {
  if (!server_) return;
  admission_.Stop(std::chrono::steady_clock::now() + grace);
  // Shutdown() answers a call that arrives meanwhile with CANCELLED, which callers do not retry,
  // and gRPC has no other way to close its port. A lost connection gives UNAVAILABLE.
  ClosePort(port_);
  server_->Shutdown(std::chrono::system_clock::now());
  server_.reset();
}

}  // namespace plbf
