#ifndef PLBF_SERVER_METRICS_BUILD_METRICS_H_
#define PLBF_SERVER_METRICS_BUILD_METRICS_H_

#include <chrono>
#include <map>
#include <optional>
#include <string_view>

#include "plbf/build.h"

namespace prometheus {
class Counter;
class Gauge;
class Histogram;
class Registry;
}  // namespace prometheus

namespace plbf {

// The plbf_build* and plbf_compaction* metrics. Every series exists from the start. Thread-safe.
class BuildMetrics {
 public:
  // The two spans that are timed beside the build's own phases.
  static constexpr std::string_view kUpload = "upload";
  static constexpr std::string_view kTotal = "total";

  // `registry` must outlive this.
  explicit BuildMetrics(prometheus::Registry& registry);

  void ObserveDuration(std::string_view phase, std::chrono::duration<double> duration);
  // Counts and logs a build's new state. `from` is empty if it was not counted as in progress.
  void ReportTransition(std::optional<BuildState> from, const BuildInfo& build);

  void CountCompaction(bool succeeded, std::chrono::duration<double> duration);

 private:
  std::map<std::string_view, prometheus::Histogram*> durations_;
  std::map<BuildState, prometheus::Gauge*> in_progress_;
  std::map<BuildState, prometheus::Counter*> results_;
  prometheus::Histogram* compaction_durations_ = nullptr;
  std::map<bool, prometheus::Counter*> compactions_;  // By success.
};

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_BUILD_METRICS_H_
