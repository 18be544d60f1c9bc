#include "server/metrics/rpc_metrics.h"

#include <array>
#include <atomic>
#include <cstddef>
#include <functional>
#include <map>

#include <prometheus/histogram.h>
#include <prometheus/registry.h>

namespace plbf {
namespace {

constexpr size_t kStatusCodes = static_cast<size_t>(absl::StatusCode::kUnauthenticated) + 1;

}  // namespace

struct RpcMetrics::Series {
  prometheus::Family<prometheus::Histogram>* family = nullptr;
  // A histogram is added at its first use, and kept here because adding allocates.
  std::map<std::string, std::array<std::atomic<prometheus::Histogram*>, kStatusCodes>, std::less<>>
      by_path;
};

RpcMetrics::RpcMetrics(prometheus::Registry& registry, const std::vector<std::string>& paths)
    : series_(std::make_unique<Series>()) {
  series_->family = &prometheus::BuildHistogram()
                         .Name("plbf_rpc_duration_seconds")
                         .Help("Time from the start of a call to its status.")
                         .Register(registry);
  for (const std::string& path : paths) series_->by_path.try_emplace(path);
}

RpcMetrics::~RpcMetrics() = default;

void RpcMetrics::Observe(std::string_view path, absl::StatusCode code,
                         std::chrono::duration<double> duration) {
  const auto found = series_->by_path.find(path);
  if (found == series_->by_path.end()) return;
  std::atomic<prometheus::Histogram*>& histogram = found->second.at(static_cast<size_t>(code));
  if (histogram == nullptr) {
    // Adding the same labels twice gives the same histogram, so a race is harmless.
    histogram = &series_->family->Add(
        {{"method", std::string(path.substr(path.rfind('/') + 1))},
         {"code", absl::StatusCodeToString(code)}},
        prometheus::Histogram::BucketBoundaries{25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 0.001, 0.0025,
                                                0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10, 60});
  }
  histogram.load()->Observe(duration.count());
}

}  // namespace plbf
