#include "server/metrics/build_metrics.h"

#include <map>
#include <string>

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <spdlog/spdlog.h>

#include "core/filter/names.h"

namespace plbf {

struct BuildMetrics::Series {
  std::map<std::string_view, prometheus::Histogram*> durations;
  std::map<BuildState, prometheus::Gauge*> in_progress;
  std::map<BuildState, prometheus::Counter*> results;
  prometheus::Histogram* compaction_durations = nullptr;
  std::map<bool, prometheus::Counter*> compactions;  // By success.
};

BuildMetrics::BuildMetrics(prometheus::Registry& registry) : series_(std::make_unique<Series>()) {
  const prometheus::Histogram::BucketBoundaries seconds = {
      0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600};
  auto& durations = prometheus::BuildHistogram()
                        .Name("plbf_build_duration_seconds")
                        .Help("Time that successful builds spent in each phase.")
                        .Register(registry);
  const auto add_phase = [&](std::string_view phase) {
    series_->durations[phase] = &durations.Add({{"phase", std::string(phase)}}, seconds);
  };
  add_phase(kUpload);
  for (const auto& [phase, name] : NamesOf(BuildPhase{})) add_phase(name);
  add_phase(kTotal);

  auto& in_progress = prometheus::BuildGauge()
                          .Name("plbf_builds_in_progress")
                          .Help("Builds that are not done.")
                          .Register(registry);
  auto& results = prometheus::BuildCounter()
                      .Name("plbf_builds_total")
                      .Help("Builds that have ended.")
                      .Register(registry);
  for (const auto& [state, name] : NamesOf(BuildState{})) {
    if (BuildInfo{.state = state}.done()) {
      series_->results[state] = &results.Add({{"result", std::string(name)}});
    } else {
      series_->in_progress[state] = &in_progress.Add({{"state", std::string(name)}});
    }
  }

  series_->compaction_durations = &prometheus::BuildHistogram()
                                       .Name("plbf_compaction_duration_seconds")
                                       .Help("Time that successful compactions took.")
                                       .Register(registry)
                                       .Add({}, seconds);
  auto& compactions = prometheus::BuildCounter()
                          .Name("plbf_compactions_total")
                          .Help("Compactions that have ended.")
                          .Register(registry);
  series_->compactions[true] = &compactions.Add({{"result", "succeeded"}});
  series_->compactions[false] = &compactions.Add({{"result", "failed"}});
}

BuildMetrics::~BuildMetrics() = default;

void BuildMetrics::ObserveDuration(std::string_view phase, std::chrono::duration<double> duration) {
  series_->durations.at(phase)->Observe(duration.count());
}

void BuildMetrics::CountCompaction(bool succeeded, std::chrono::duration<double> duration) {
  series_->compactions.at(succeeded)->Increment();
  if (succeeded) series_->compaction_durations->Observe(duration.count());
}

void BuildMetrics::ReportTransition(std::optional<BuildState> from, const BuildInfo& build) {
  const BuildState to = build.state;
  const std::string reason = build.error.ok() ? "" : ": " + std::string(build.error.message());
  spdlog::log(to == BuildState::kFailed ? spdlog::level::warn : spdlog::level::info,
              "build {} of '{}' {}{}", build.id, build.filter, NameOf(to), reason);
  if (from) series_->in_progress.at(*from)->Decrement();
  if (series_->results.contains(to)) {
    series_->results.at(to)->Increment();
  } else {
    series_->in_progress.at(to)->Increment();
  }
}

}  // namespace plbf
