#ifndef PLBF_SERVER_METRICS_FILTER_METRICS_H_
#define PLBF_SERVER_METRICS_FILTER_METRICS_H_

#include <vector>

#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "server/state/filter_table.h"

namespace plbf {

// The metrics with a `filter` label. They are read from the filters at each scrape, so they are
// always current, and a dropped filter leaves none behind.
class FilterMetrics final : public prometheus::Collectable {
 public:
  explicit FilterMetrics(const FilterTable& filters) : filters_(filters) {}

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  const FilterTable& filters_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_FILTER_METRICS_H_
