// The options and the progress of a build. Plain values.

#ifndef PLBF_BUILD_H_
#define PLBF_BUILD_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/status.h>

#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

// Guards a filter against a build or an import that has lost keys, as after a failed download.
// Keys are counted as in FilterInfo::key_count.
struct ShrinkOptions {
  // A version with fewer keys than this, or than this percentage of the serving version's keys, is
  // refused with kFailedPrecondition. The filter remembers the two minimums, and applies them to
  // every later build and import. Setting either one replaces both, so 0 clears them.
  std::optional<uint64_t> min_keys;
  std::optional<double> min_keys_percent;

  // This version is meant to be smaller. The percentage does not apply to it, and it counts as a
  // full version; see FilterInfo::last_full_version.
  bool accept_shrink = false;

  bool operator==(const ShrinkOptions&) const = default;
};

struct BuildOptions {
  PlanOptions plan;
  // A key is found if the score in the query is within this distance of a score that it was built
  // with.
  double score_tolerance = 1e-6;
  // Counts of the non-keys' scores, as in Histogram, in place of the non-keys themselves.
  std::vector<uint64_t> non_key_histogram;

  // Names the model that produced the scores, in at most 128 printable ASCII characters. Queries
  // and adds should name it too. A build that changes the scores of the filter's keys needs a new
  // id, or fails with kFailedPrecondition.
  std::string model_id;

  // ASCII letters match in either case. This is fixed when the filter is created.
  bool ignore_case = false;

  Replan replan = Replan::kAuto;

  // The server keeps a bounded sample of the queried non-keys on its disk, and this build trains on
  // the sample that has been kept so far. A later build without this option deletes the sample.
  bool learn_from_traffic = false;

  ShrinkOptions shrink;
  // This is fixed when the filter is created. If unset, it is the filter's type, or kBytes for a
  // new filter. kDomain, kUrl and kIp cannot be used with scores.
  std::optional<KeyType> key_type;
};

enum class BuildState {
  kQueued,
  kRunning,
  kSucceeded,
  kFailed,
  kCancelled,
};

// The phases in the order in which a build goes through them. kTrain is only for the built-in
// model.
enum class BuildPhase {
  kQueue,
  kTrain,
  kPlan,
  kFill,
  kPersist,
};

struct BuildInfo {
  // True once the build has ended. No field changes afterwards.
  bool done() const { return state != BuildState::kQueued && state != BuildState::kRunning; }

  std::string id;
  std::string filter;
  BuildState state = BuildState::kQueued;
  BuildPhase phase = BuildPhase::kQueue;  // The current phase, or the last that was reached.
  double progress = 0;                    // Within that phase, from 0 to 1.
  std::chrono::system_clock::time_point create_time;
  std::optional<std::chrono::system_clock::time_point> end_time;
  absl::Status error;                 // Why the build failed or was cancelled.
  std::optional<FilterInfo> result;   // The new version, once the build has succeeded.
  std::vector<std::string> warnings;  // For people; the wording may change.
};

}  // namespace plbf

#endif  // PLBF_BUILD_H_
