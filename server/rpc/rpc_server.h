#ifndef PLBF_SERVER_RPC_RPC_SERVER_H_
#define PLBF_SERVER_RPC_RPC_SERVER_H_

#include <chrono>
#include <memory>
#include <string>

#include <absl/status/statusor.h>

#include "server/access/access_options.h"
#include "server/access/tokens.h"
#include "server/rpc/backend.h"
#include "server/rpc/call_limits.h"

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
  ~RpcServer();

  int port() const;

  // Tells health checks that the daemon is stopping. Calls are still answered.
  void ReportNotServing();

  // Refuses new calls, and cancels those that are not done after `grace`.
  void Stop(std::chrono::milliseconds grace);

 private:
  struct Parts;

  explicit RpcServer(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_RPC_SERVER_H_
