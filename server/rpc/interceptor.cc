#include "server/rpc/interceptor.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>

#include "server/metrics/rpc_metrics.h"
#include "server/rpc/stall_watchdog.h"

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

// A single reply is sent after its handler has returned, and holds a thread that AdmissionControl
// no longer counts. So it gets less time than a stream.
constexpr unsigned kMostReplySeconds = 10;

class CallObserver final : public hooks::Interceptor {
 public:
  CallObserver(hooks::ServerRpcInfo& call, RpcMetrics& metrics, StallWatchdog& replies)
      : call_(call), metrics_(metrics), replies_(replies) {}

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    using Point = hooks::InterceptionHookPoints;
    if (batch->QueryInterceptionHookPoint(Point::PRE_SEND_STATUS)) {
      metrics_.Observe(call_.method(),
                       static_cast<absl::StatusCode>(batch->GetSendStatus().error_code()),
                       std::chrono::steady_clock::now() - began_);
      if (batch->QueryInterceptionHookPoint(Point::PRE_SEND_MESSAGE)) {
        reply_.emplace(replies_, *call_.server_context());
      }
    }
    if (batch->QueryInterceptionHookPoint(Point::POST_SEND_MESSAGE)) reply_.reset();
    batch->Proceed();
  }

 private:
  hooks::ServerRpcInfo& call_;
  RpcMetrics& metrics_;
  StallWatchdog& replies_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::optional<StallWatchdog::Guard> reply_;
};

// An interceptor cannot give a status of its own, so this one refuses a call by cancelling it.
class AuxiliaryCallGuard final : public hooks::Interceptor {
 public:
  AuxiliaryCallGuard(grpc::ServerContextBase& context, const AdmissionControl* admission,
                     std::atomic<size_t>& open)
      : context_(context),
        admission_(admission),
        open_(open),
        within_limit_(++open <= kMaxAuxiliaryCalls) {}
  ~AuxiliaryCallGuard() override { --open_; }

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    const bool begins = batch->QueryInterceptionHookPoint(
        hooks::InterceptionHookPoints::POST_RECV_INITIAL_METADATA);
    if (begins &&
        !(within_limit_ && (admission_ == nullptr || admission_->Identify(context_).ok()))) {
      context_.TryCancel();
    }
    batch->Proceed();
  }

 private:
  grpc::ServerContextBase& context_;
  const AdmissionControl* admission_;  // Null if no token is needed.
  std::atomic<size_t>& open_;
  bool within_limit_;
};

class Factory final : public hooks::ServerInterceptorFactoryInterface {
 public:
  Factory(std::vector<std::string> paths, const AdmissionControl& admission,
          prometheus::Registry& registry)
      : paths_(std::move(paths)),
        admission_(admission),
        metrics_(registry, paths_),
        replies_(
            std::chrono::seconds(std::min(admission.limits().stall_seconds, kMostReplySeconds))) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    const std::string_view path = call->method() == nullptr ? "" : call->method();
    if (path.empty()) return nullptr;
    if (std::binary_search(paths_.begin(), paths_.end(), path) ||
        path == "/grpc.health.v1.Health/Check") {
      return new CallObserver(*call, metrics_, replies_);
    }
    const bool open_to_all = path == "/grpc.health.v1.Health/Watch";
    return new AuxiliaryCallGuard(*call->server_context(), open_to_all ? nullptr : &admission_,
                                  auxiliary_calls_);
  }

 private:
  std::vector<std::string> paths_;
  const AdmissionControl& admission_;
  RpcMetrics metrics_;
  StallWatchdog replies_;
  std::atomic<size_t> auxiliary_calls_ = 0;
};

}  // namespace

std::unique_ptr<hooks::ServerInterceptorFactoryInterface> NewInterceptor(
    std::span<const char* const> services, const AdmissionControl& admission,
    prometheus::Registry& registry) {
  return std::make_unique<Factory>(MethodPaths(services), admission, registry);
}

}  // namespace plbf
