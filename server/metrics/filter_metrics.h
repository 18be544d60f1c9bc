#ifndef PLBF_SERVER_METRICS_FILTER_METRICS_H_
#define PLBF_SERVER_METRICS_FILTER_METRICS_H_

#include <vector>

#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "server/catalog/catalog.h"

namespace plbf {

// The metrics with a `filter` label. They are read from the catalog at each scrape, so they cannot
// drift from it, and a dropped filter leaves none behind.
class FilterMetrics final : public prometheus::Collectable {
 public:
  explicit FilterMetrics(const Catalog& catalog) : catalog_(catalog) {}

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  const Catalog& catalog_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_FILTER_METRICS_H_
