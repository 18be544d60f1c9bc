#include "server/rpc/rpc_server.h"

#include <array>
#include <utility>
#include <vector>

#include <fmt/core.h>
#include <fmt/format.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/support/server_interceptor.h>

#include "proto/translate.h"
#include "server/metrics/rpc_metrics.h"
#include "server/rpc/admin_service.h"
#include "server/rpc/health_service.h"
#include "server/rpc/query_service.h"

namespace plbf {
namespace {

namespace hooks = grpc::experimental;

constexpr std::array kServiceNames = {v1::AdminService::service_full_name(),
                                      v1::QueryService::service_full_name()};

// Lets clients ping during a long, quiet call.
constexpr int kLeastPingIntervalMs = 10'000;

std::vector<std::string> MethodPaths() {
  std::vector<std::string> paths;
  for (const char* name : kServiceNames) {
    const auto& service =
        *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(name);
    for (int i = 0; i < service.method_count(); ++i) {
      paths.push_back(fmt::format("/{}/{}", name, service.method(i)->name()));
    }
  }
  return paths;
}

class CallTimer final : public hooks::Interceptor {
 public:
  CallTimer(RpcMetrics& metrics, const char* path)
      : metrics_(metrics), path_(path == nullptr ? "" : path) {}

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    if (batch->QueryInterceptionHookPoint(hooks::InterceptionHookPoints::PRE_SEND_STATUS)) {
      metrics_.Observe(path_, static_cast<absl::StatusCode>(batch->GetSendStatus().error_code()),
                       std::chrono::steady_clock::now() - began_);
    }
    batch->Proceed();
  }

 private:
  RpcMetrics& metrics_;
  std::string_view path_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

class CallTimerFactory final : public hooks::ServerInterceptorFactoryInterface {
 public:
  explicit CallTimerFactory(prometheus::Registry& registry) : metrics_(registry, MethodPaths()) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    return new CallTimer(metrics_, call->method());
  }

 private:
  RpcMetrics metrics_;
};

}  // namespace

struct RpcServer::Parts {
  explicit Parts(const Backend& backend) : queries(backend.catalog), admin(backend) {}

  QueryService queries;
  AdminService admin;
  HealthService health{{kServiceNames.begin(), kServiceNames.end()}};
  int port = 0;
  std::unique_ptr<grpc::Server> server;
};

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address,
                                                            const Backend& backend,
                                                            prometheus::Registry& registry) {
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  auto parts = std::make_unique<Parts>(backend);

  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &parts->port);
  // Otherwise a second daemon would silently get half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kLeastPingIntervalMs);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  builder.RegisterService(&parts->queries);
  builder.RegisterService(&parts->admin);
  builder.RegisterService(&parts->health);
  std::vector<std::unique_ptr<hooks::ServerInterceptorFactoryInterface>> interceptors;
  interceptors.push_back(std::make_unique<CallTimerFactory>(registry));
  builder.experimental().SetInterceptorCreators(std::move(interceptors));

  parts->server = builder.BuildAndStart();
  if (parts->server == nullptr) {
    return absl::FailedPreconditionError(fmt::format(
        "cannot listen on {}: the port is taken, or the address is not this machine's; choose "
        "another with --listen",
        address));
  }
  return std::unique_ptr<RpcServer>(new RpcServer(std::move(parts)));
}

RpcServer::RpcServer(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

RpcServer::~RpcServer() { Stop({}); }

int RpcServer::port() const { return parts_->port; }

void RpcServer::ReportNotServing() { parts_->health.ReportNotServing(); }

void RpcServer::Stop(std::chrono::milliseconds grace) {
  parts_->server->Shutdown(std::chrono::system_clock::now() + grace);
}

}  // namespace plbf
