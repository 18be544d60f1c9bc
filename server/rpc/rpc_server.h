#ifndef PLBF_SERVER_RPC_RPC_SERVER_H_
#define PLBF_SERVER_RPC_RPC_SERVER_H_

#include <chrono>
#include <memory>
#include <string>

#include <absl/status/statusor.h>
#include <grpcpp/server.h>

#include "server/access/access_options.h"
#include "server/access/tokens.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/backend.h"
#include "server/rpc/call_limits.h"
#include "server/rpc/handlers.h"
#include "server/rpc/health_service.h"

namespace prometheus {
class Registry;
}  // namespace prometheus

namespace plbf {

struct RpcOptions {
  std::string address = "127.0.0.1:50051";  // Port 0 takes a free one.
  AccessOptions access;
  CallLimits limits;
};

// The gRPC port: our services, health and reflection.
class RpcServer {
 public:
  // `tokens` is null if callers need none. It and the references must outlive the server.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const RpcOptions& options,
                                                          const Backend& backend,
                                                          const Tokens* tokens,
                                                          prometheus::Registry& registry);
  ~RpcServer() { Stop({}); }

  int port() const { return port_; }

  // Tells health checks that the daemon is stopping. Calls are still answered.
  void ReportNotServing() { health_.ReportNotServing(); }

  // New calls fail with kUnavailable, and so do those that are not done after `grace`.
  void Stop(std::chrono::milliseconds grace);

 private:
  RpcServer(const Backend& backend, const Tokens* tokens, const CallLimits& limits);

  AdmissionControl admission_;
  const std::unique_ptr<grpc::Service> queries_ = NewQueryService(admission_);
  const std::unique_ptr<grpc::Service> admin_ = NewAdminService(admission_);
  HealthService health_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_RPC_SERVER_H_
