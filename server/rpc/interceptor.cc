#include "server/rpc/interceptor.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include "server/rpc/stall_watchdog.h"

namespace plbf {
namespace {

namespace hooks = grpc::experimental;

// plbf_rpc_duration_seconds. Only the methods of `services` are timed, so that a caller cannot make
// up labels. Thread-safe.
class RpcMetrics {
 public:
  RpcMetrics(prometheus::Registry& registry, std::span<const char* const> services)
      : family_(prometheus::BuildHistogram()
                    .Name("plbf_rpc_duration_seconds")
                    .Help("Time from the start of a call to its status.")
                    .Register(registry)) {
    for (const char* name : services) {
      const auto& service =
          *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(name);
      for (int i = 0; i < service.method_count(); ++i)
        by_path_.try_emplace(fmt::format("/{}/{}", name, service.method(i)->name()));
    }
  }

  bool IsTimed(std::string_view path) const { return by_path_.contains(path); }

  void Observe(std::string_view path, absl::StatusCode code,
               std::chrono::duration<double> duration) {
    const auto found = by_path_.find(path);
    if (found == by_path_.end()) return;
    std::atomic<prometheus::Histogram*>& histogram = found->second.at(static_cast<size_t>(code));
    if (histogram == nullptr) {
      // Adding the same labels twice gives the same histogram, so a race is harmless.
      histogram = &family_.Add({{"method", std::string(path.substr(path.rfind('/') + 1))},
                                {"code", absl::StatusCodeToString(code)}},
                               prometheus::Histogram::BucketBoundaries{
                                   25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 0.001, 0.0025, 0.005, 0.01,
                                   0.025, 0.1, 0.5, 2.5, 10, 60});
    }
    histogram.load()->Observe(duration.count());
  }

 private:
  static constexpr size_t kCodes = static_cast<size_t>(absl::StatusCode::kUnauthenticated) + 1;

  prometheus::Family<prometheus::Histogram>& family_;
  // A histogram is added at its first use, and kept here because adding allocates.
  std::map<std::string, std::array<std::atomic<prometheus::Histogram*>, kCodes>, std::less<>>
      by_path_;
};

// A single reply is sent after its handler has returned, and holds a thread that AdmissionControl
// no longer counts. So it gets less time than a stream.
constexpr unsigned kMostReplySeconds = 10;

class CallObserver final : public hooks::Interceptor {
 public:
  CallObserver(hooks::ServerRpcInfo& call, RpcMetrics& metrics, StallWatchdog& replies,
               CountedCall tracked)
      : call_(call), metrics_(metrics), replies_(replies), tracked_(std::move(tracked)) {}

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
  const CountedCall tracked_;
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
  Factory(std::span<const char* const> services, AdmissionControl& admission,
          prometheus::Registry& registry)
      : admission_(admission),
        metrics_(registry, services),
        replies_(
            std::chrono::seconds(std::min(admission.limits().stall_seconds, kMostReplySeconds))) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    const std::string_view path = call->method() == nullptr ? "" : call->method();
    if (path.empty()) return nullptr;
    if (metrics_.IsTimed(path) || path == "/grpc.health.v1.Health/Check") {
      return new CallObserver(*call, metrics_, replies_, admission_.TrackCall());
    }
    const bool open_to_all = path == "/grpc.health.v1.Health/Watch";
    return new AuxiliaryCallGuard(*call->server_context(), open_to_all ? nullptr : &admission_,
                                  auxiliary_calls_);
  }

 private:
  AdmissionControl& admission_;
  RpcMetrics metrics_;
  StallWatchdog replies_;
  std::atomic<size_t> auxiliary_calls_ = 0;
};

}  // namespace

std::unique_ptr<hooks::ServerInterceptorFactoryInterface> NewInterceptor(
    std::span<const char* const> services, AdmissionControl& admission,
    prometheus::Registry& registry) {
  return std::make_unique<Factory>(services, admission, registry);
}

}  // namespace plbf
