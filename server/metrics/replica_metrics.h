#ifndef PLBF_SERVER_METRICS_REPLICA_METRICS_H_
#define PLBF_SERVER_METRICS_REPLICA_METRICS_H_

#include <chrono>
#include <cmath>
#include <cstdint>
#include <vector>

#include <absl/status/statusor.h>
#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "server/log/log.h"
#include "server/store/store.h"

namespace plbf {

// On one machine all are 0.
class ReplicaMetrics final : public prometheus::Collectable {
 public:
  ReplicaMetrics(const Log& log, const Store& store) : log_(log), store_(store) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    const absl::StatusOr<uint64_t> missing = store_.MissingBytes();
    return {{"plbf_replica_lag_events",
             "Events that this replica knows of, and has yet to apply.",
             prometheus::MetricType::Gauge,
             {{.gauge = {static_cast<double>(log_.lag())}}}},
            {"plbf_replica_staleness_seconds",
             "This replica has all that the cluster acknowledged this long ago.",
             prometheus::MetricType::Gauge,
             {{.gauge = {std::chrono::duration<double>(log_.staleness()).count()}}}},
            {"plbf_replica_missing_bytes",
             "Stored data that this replica has yet to copy from NATS.",
             prometheus::MetricType::Gauge,
             {{.gauge = {missing.ok() ? static_cast<double>(*missing) : std::nan("")}}}}};
  }

 private:
  const Log& log_;
  const Store& store_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_REPLICA_METRICS_H_
