#ifndef PLBF_SERVER_METRICS_METRICS_SERVER_H_
#define PLBF_SERVER_METRICS_METRICS_SERVER_H_

#include <memory>
#include <string>
#include <vector>

#include <absl/status/statusor.h>
#include <prometheus/collectable.h>

namespace plbf {

// Serves /metrics over HTTP from one event-driven thread, so an idle connection delays no scrape.
// The server in prometheus-cpp gives each connection a thread, and on Debian it lacks IPv6.
class MetricsServer {
 public:
  using Sources = std::vector<std::shared_ptr<prometheus::Collectable>>;

  // `address` is HOST:PORT.
  static absl::StatusOr<std::unique_ptr<MetricsServer>> Start(const std::string& address,
                                                              Sources sources);
  virtual ~MetricsServer() = default;

  virtual int port() const = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_METRICS_SERVER_H_
