#include "server/rpc/interceptor.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>

namespace plbf {
namespace {

namespace hooks = grpc::experimental;

std::vector<std::string> MethodPaths(std::span<const char* const> services) {
  std::vector<std::string> paths;
  for (const char* name : services) {
    const auto& service =
        *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(name);
    for (int i = 0; i < service.method_count(); ++i) {
      paths.push_back(fmt::format("/{}/{}", name, service.method(i)->name()));
    }
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

class CallTimer final : public hooks::Interceptor {
 public:
  CallTimer(RpcMetrics& metrics, std::string_view path) : metrics_(metrics), path_(path) {}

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

// An interceptor cannot give a status of its own, so this one cancels.
class OutsideCallGuard final : public hooks::Interceptor {
 public:
  OutsideCallGuard(grpc::ServerContextBase& context, const Gate* gate, std::atomic<size_t>& open)
      : context_(context), gate_(gate), open_(open), has_room_(++open <= kMaxOutsideStreams) {}
  ~OutsideCallGuard() override { --open_; }

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    const bool begins = batch->QueryInterceptionHookPoint(
        hooks::InterceptionHookPoints::POST_RECV_INITIAL_METADATA);
    if (begins && !(has_room_ && (gate_ == nullptr || gate_->Identify(context_).ok()))) {
      context_.TryCancel();
    }
    batch->Proceed();
  }

 private:
  grpc::ServerContextBase& context_;
  const Gate* gate_;  // Null if no token is needed.
  std::atomic<size_t>& open_;
  bool has_room_;
};

class Factory final : public hooks::ServerInterceptorFactoryInterface {
 public:
  Factory(std::vector<std::string> paths, const Gate& gate, prometheus::Registry& registry)
      : paths_(std::move(paths)), gate_(gate), metrics_(registry, paths_) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    const std::string_view path = call->method() == nullptr ? "" : call->method();
    if (std::binary_search(paths_.begin(), paths_.end(), path))
      return new CallTimer(metrics_, path);
    if (path.empty() || path == "/grpc.health.v1.Health/Check") return nullptr;
    const bool open_to_all = path == "/grpc.health.v1.Health/Watch";
    return new OutsideCallGuard(*call->server_context(), open_to_all ? nullptr : &gate_, outside_);
  }

 private:
  std::vector<std::string> paths_;
  const Gate& gate_;
  RpcMetrics metrics_;
  std::atomic<size_t> outside_ = 0;
};

}  // namespace

std::unique_ptr<hooks::ServerInterceptorFactoryInterface> NewInterceptor(
    std::span<const char* const> services, const Gate& gate, prometheus::Registry& registry) {
  return std::make_unique<Factory>(MethodPaths(services), gate, registry);
}

}  // namespace plbf
