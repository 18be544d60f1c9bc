#ifndef PLBF_SERVER_METRICS_STORE_METRICS_H_
#define PLBF_SERVER_METRICS_STORE_METRICS_H_

#include <vector>

#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "server/store/store.h"

namespace plbf {

class StoreMetrics final : public prometheus::Collectable {
 public:
  explicit StoreMetrics(const Store& store) : store_(store) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    return {{"plbf_store_errors_total",
             "Writes that the store failed.",
             prometheus::MetricType::Counter,
             {{.counter = {static_cast<double>(store_.failed_writes())}}}}};
  }

 private:
  const Store& store_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_STORE_METRICS_H_
