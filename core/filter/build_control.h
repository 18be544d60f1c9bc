#ifndef PLBF_CORE_FILTER_BUILD_CONTROL_H_
#define PLBF_CORE_FILTER_BUILD_CONTROL_H_

#include <cstdint>
#include <functional>
#include <stop_token>

#include <absl/status/status.h>

#include "core/filter/scratch.h"
#include "core/parallel/pipeline.h"
#include "core/status/status.h"
#include "plbf/build.h"

namespace plbf {

inline double Fraction(uint64_t done, uint64_t total) {
  return static_cast<double>(done) / static_cast<double>(total);
}

// The resources and callbacks that the caller of a build provides.
struct BuildControl {
  // Reports the progress of `phase`. Returns kCancelled if a stop was requested.
  absl::Status ReportProgress(BuildPhase phase, double progress) const {
    if (on_progress) on_progress(phase, progress);
    return CheckNotStopped(stop);
  }

  ScratchFactory new_scratch = NewMemoryScratch;
  std::stop_token stop;
  std::function<void(BuildPhase, double)> on_progress;  // Always called on the same thread.
  size_t cores = Cores::Available();                    // The result does not depend on it.
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_BUILD_CONTROL_H_
