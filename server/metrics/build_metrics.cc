#include "server/metrics/build_metrics.h"

#include <string>

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <spdlog/spdlog.h>

#include "core/filter/names.h"

namespace plbf {

BuildMetrics::BuildMetrics(prometheus::Registry& registry) {
  const prometheus::Histogram::BucketBoundaries seconds = {
      0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600};
  auto& durations = prometheus::BuildHistogram()
                        .Name("plbf_build_duration_seconds")
                        .Help("Time that successful builds spent in each phase.")
                        .Register(registry);
  const auto add_phase = [&](std::string_view phase) {
    durations_[phase] = &durations.Add({{"phase", std::string(phase)}}, seconds);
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
      results_[state] = &results.Add({{"result", std::string(name)}});
    } else {
      in_progress_[state] = &in_progress.Add({{"state", std::string(name)}});
    }
  }

  compaction_durations_ = &prometheus::BuildHistogram()
                               .Name("plbf_compaction_duration_seconds")
                               .Help("Time that successful compactions took.")
                               .Register(registry)
                               .Add({}, seconds);
  auto& compactions = prometheus::BuildCounter()
                          .Name("plbf_compactions_total")
                          .Help("Compactions that have ended.")
                          .Register(registry);
  compactions_[true] = &compactions.Add({{"result", "succeeded"}});
  compactions_[false] = &compactions.Add({{"result", "failed"}});
}

void BuildMetrics::ObserveDuration(std::string_view phase, std::chrono::duration<double> duration) {
  durations_.at(phase)->Observe(duration.count());
}

void BuildMetrics::CountCompaction(bool succeeded, std::chrono::duration<double> duration) {
  compactions_.at(succeeded)->Increment();
  if (succeeded) compaction_durations_->Observe(duration.count());
}

void BuildMetrics::ReportTransition(std::optional<BuildState> from, const BuildInfo& build) {
  const BuildState to = build.state;
  const std::string reason = build.error.ok() ? "" : ": " + std::string(build.error.message());
  spdlog::log(to == BuildState::kFailed ? spdlog::level::warn : spdlog::level::info,
              "build {} of '{}' {}{}", build.id, build.filter, NameOf(to), reason);
  if (from) in_progress_.at(*from)->Decrement();
  if (results_.contains(to)) {
    results_.at(to)->Increment();
  } else {
    in_progress_.at(to)->Increment();
  }
}

}  // namespace plbf
