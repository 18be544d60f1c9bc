#include "server/metrics/filter_metrics.h"

#include <chrono>
#include <optional>

#include "plbf/filter_info.h"
#include "server/state/filter_stats.h"

namespace plbf {
namespace {

using prometheus::MetricType;

struct Reading {
  FilterInfo info;
  FilterStats::Totals totals;
};

// A series of each filter that has a value for it. Series with the same name must be adjacent.
struct Series {
  const char* name;
  const char* help;
  MetricType type;
  std::optional<double> (*value)(const Reading&);
  std::optional<prometheus::ClientMetric::Label> label;
};

template <auto kField>
std::optional<double> OfInfo(const Reading& reading) {
  return reading.info.*kField;
}

template <auto kField>
std::optional<double> OfTotals(const Reading& reading) {
  return static_cast<double>(reading.totals.*kField);
}

template <auto kField>
std::optional<double> OfLiveRate(const Reading& reading) {
  return reading.info.live.value_or(LiveRate()).*kField;
}

std::optional<double> Damaged(const Reading& reading) {
  return reading.info.damage.empty() ? 0 : 1;
}

std::optional<double> Shrunk(const Reading& reading) {
  return reading.info.shrink_warning.empty() ? 0 : 1;
}

std::vector<Series> AllSeries() {
  using Totals = FilterStats::Totals;
  constexpr MetricType kCounter = MetricType::Counter;
  constexpr MetricType kGauge = MetricType::Gauge;
  return {
      {"plbf_query_keys_total",
       "Keys that were answered.",
       kCounter,
       OfTotals<&Totals::maybe>,
       {{"answer", "maybe"}}},
      {"plbf_query_keys_total", "", kCounter, OfTotals<&Totals::no>, {{"answer", "no"}}},
      {"plbf_query_false_positives_total",
       "False positives, as estimated from the number of negative answers.", kCounter,
       OfTotals<&Totals::false_positives>},
      {"plbf_query_blind_keys_total", "Queried keys that fell in regions that never answer no.",
       kCounter, OfTotals<&Totals::blind>},
      {"plbf_query_malformed_keys_total", "Queried keys that were not of the filter's key type.",
       kCounter, OfTotals<&Totals::malformed>},
      {"plbf_query_other_model_keys_total",
       "Keys that were answered from the records, because they came with another model id.",
       kCounter, OfTotals<&Totals::other_model>},
      {"plbf_exact_lookups_total", "Answers of maybe that exact queries have checked.", kCounter,
       OfTotals<&Totals::exact_lookups>},
      {"plbf_changed_keys_total",
       "Keys that were added or removed.",
       kCounter,
       OfTotals<&Totals::added>,
       {{"change", "add"}}},
      {"plbf_changed_keys_total", "", kCounter, OfTotals<&Totals::removed>, {{"change", "remove"}}},
      {"plbf_filter_keys", "Distinct keys, before the pending changes.", kGauge,
       OfInfo<&FilterInfo::key_count>},
      {"plbf_filter_size_bytes", "Size of the snapshot, the pending changes and the allowlist.",
       kGauge, OfInfo<&FilterInfo::size_bytes>},
      {"plbf_filter_version", "The serving version.", kGauge, OfInfo<&FilterInfo::version>},
      {"plbf_filter_pending_changes", "Adds and removes that are waiting for a compaction.", kGauge,
       OfInfo<&FilterInfo::pending_changes>},
      {"plbf_filter_allowlist_keys", "Keys on the allowlist.", kGauge,
       OfInfo<&FilterInfo::allowlist_size>},
      {"plbf_filter_damaged", "1 if the serving version cannot be read.", kGauge, Damaged},
      {"plbf_filter_shrunk",
       "1 if the serving version has under half the keys of the one that it replaced.", kGauge,
       Shrunk},
      {"plbf_filter_expected_fpr", "Planned false-positive rate.", kGauge,
       OfInfo<&FilterInfo::expected_fpr>},
      {"plbf_filter_target_fpr", "The false-positive rate that the build asked for.", kGauge,
       OfInfo<&FilterInfo::target_fpr>},
      {"plbf_filter_measured_fpr", "True false-positive rate on a sample of recent non-keys.",
       kGauge, OfInfo<&FilterInfo::measured_fpr>},
      {"plbf_filter_measured_non_keys", "Distinct non-keys in that sample.", kGauge,
       OfInfo<&FilterInfo::measured_non_keys>},
      {"plbf_replans_total", "Times that the serving version was planned again for live traffic.",
       kCounter, OfTotals<&Totals::replans>},
      {"plbf_filter_observed_fpr", "False-positive rate, as estimated from recent answers.", kGauge,
       OfLiveRate<&LiveRate::observed_fpr>},
      {"plbf_filter_blind_share", "Share of recent keys that the estimate cannot see.", kGauge,
       OfLiveRate<&LiveRate::blind_share>},
  };
}

prometheus::MetricFamily OfEachSource(const std::vector<Reading>& readings, const char* name,
                                      const char* help, double (*value)(const SourceInfo&)) {
  prometheus::MetricFamily family = {name, help, MetricType::Gauge};
  for (const Reading& reading : readings) {
    for (const SourceInfo& source : reading.info.sources) {
      prometheus::ClientMetric& metric = family.metric.emplace_back();
      metric.label = {{"filter", reading.info.name}, {"source", source.name}};
      metric.gauge.value = value(source);
    }
  }
  return family;
}

}  // namespace

std::vector<prometheus::MetricFamily> FilterMetrics::Collect() const {
  std::vector<Reading> readings;
  for (const FilterHandle& filter : filters_.List()) {
    if (filter->state().arriving()) continue;
    readings.push_back({filter->Describe(), filter->stats().totals()});
  }
  std::vector<prometheus::MetricFamily> families;
  for (const Series& series : AllSeries()) {
    if (families.empty() || families.back().name != series.name) {
      families.push_back({series.name, series.help, series.type});
    }
    for (const Reading& reading : readings) {
      const std::optional<double> value = series.value(reading);
      if (!value) continue;
      prometheus::ClientMetric& metric = families.back().metric.emplace_back();
      if (series.label) metric.label.push_back(*series.label);
      metric.label.push_back({"filter", reading.info.name});
      metric.counter.value = metric.gauge.value = *value;
    }
  }
  families.push_back(
      OfEachSource(readings, "plbf_source_keys", "Keys in a source of the filter.",
                   [](const SourceInfo& source) { return static_cast<double>(source.key_count); }));
  families.push_back(OfEachSource(
      readings, "plbf_source_last_build_timestamp_seconds",
      "When a build last replaced the source, or a key was last added.",
      [](const SourceInfo& source) {
        return std::chrono::duration<double>(source.build_time.time_since_epoch()).count();
      }));
  return families;
}

}  // namespace plbf
