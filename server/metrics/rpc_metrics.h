#ifndef PLBF_SERVER_METRICS_RPC_METRICS_H_
#define PLBF_SERVER_METRICS_RPC_METRICS_H_

#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

namespace prometheus {
class Registry;
}  // namespace prometheus

namespace plbf {

// plbf_rpc_duration_seconds. Thread-safe.
class RpcMetrics {
 public:
  // Only `paths`, such as "/plbf.v1.QueryService/Query", are timed, so that a caller cannot make
  // up labels. `registry` must outlive this.
  RpcMetrics(prometheus::Registry& registry, const std::vector<std::string>& paths);
  ~RpcMetrics();

  void Observe(std::string_view path, absl::StatusCode code,
               std::chrono::duration<double> duration);

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_RPC_METRICS_H_
