#ifndef PLBF_SERVER_METRICS_REPLICA_METRICS_H_
#define PLBF_SERVER_METRICS_REPLICA_METRICS_H_

#include <chrono>
#include <cmath>
#include <cstdint>
#include <vector>

#include <absl/status/statusor.h>
#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "server/log/freshness.h"
#include "server/replica/replica.h"

namespace plbf {

// The metrics of the log and the store. On one machine, the plbf_replica_* metrics are all 0.
class ReplicaMetrics final : public prometheus::Collectable {
 public:
  explicit ReplicaMetrics(const Replica& replica) : replica_(replica) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    const Freshness& freshness = replica_.freshness();
    const absl::StatusOr<uint64_t> missing = freshness.MissingBytes();
    return {{"plbf_store_errors_total",
             "Writes that the store failed.",
             prometheus::MetricType::Counter,
             {{.counter = {static_cast<double>(replica_.store().failed_writes())}}}},
            {"plbf_replica_diverged",
             "1 if this replica has applied events that the cluster's log lacks, and so fails.",
             prometheus::MetricType::Gauge,
             {{.gauge = {freshness.CheckNotDiverged().ok() ? 0.0 : 1.0}}}},
            {"plbf_replica_lag_events",
             "Events that this replica knows of, and has yet to apply.",
             prometheus::MetricType::Gauge,
             {{.gauge = {static_cast<double>(freshness.lag())}}}},
            {"plbf_replica_staleness_seconds",
             "An upper bound on how far this replica is behind the cluster.",
             prometheus::MetricType::Gauge,
             {{.gauge = {std::chrono::duration<double>(freshness.staleness()).count()}}}},
            {"plbf_replica_missing_bytes",
             "Stored data that this replica has yet to copy from NATS.",
             prometheus::MetricType::Gauge,
             {{.gauge = {missing.ok() ? static_cast<double>(*missing) : std::nan("")}}}}};
  }

 private:
  const Replica& replica_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_REPLICA_METRICS_H_
