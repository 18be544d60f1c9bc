#include "server/metrics/filter_metrics.h"

#include <string>
#include <utility>

namespace plbf {
namespace {

template <typename Value>
prometheus::MetricFamily Gauges(const std::vector<Catalog::Handle>& filters, std::string name,
                                std::string help, Value FilterInfo::*field) {
  prometheus::MetricFamily family = {std::move(name), std::move(help),
                                     prometheus::MetricType::Gauge};
  for (const Catalog::Handle& filter : filters) {
    family.metric.push_back({.label = {{"filter", filter->info().name}},
                             .gauge = {static_cast<double>(filter->info().*field)}});
  }
  return family;
}

prometheus::MetricFamily Answers(const std::vector<Catalog::Handle>& filters) {
  prometheus::MetricFamily family = {"plbf_query_keys_total", "Keys that were answered.",
                                     prometheus::MetricType::Counter};
  for (const Catalog::Handle& filter : filters) {
    const AnswerCounts& counts = *filter->counts();
    for (const auto& [answer, count] :
         {std::pair("maybe", counts.maybe.load()), std::pair("no", counts.no.load())}) {
      family.metric.push_back({.label = {{"answer", answer}, {"filter", filter->info().name}},
                               .counter = {static_cast<double>(count)}});
    }
  }
  return family;
}

}  // namespace

std::vector<prometheus::MetricFamily> FilterMetrics::Collect() const {
  const std::vector<Catalog::Handle> filters = catalog_.List();
  return {
      Answers(filters),
      Gauges(filters, "plbf_filter_keys", "Distinct keys.", &FilterInfo::key_count),
      Gauges(filters, "plbf_filter_size_bytes", "Size of the snapshot.", &FilterInfo::size_bytes),
      Gauges(filters, "plbf_filter_version", "The serving version.", &FilterInfo::version),
      Gauges(filters, "plbf_filter_expected_fpr", "Planned false-positive rate.",
             &FilterInfo::expected_fpr),
  };
}

}  // namespace plbf
