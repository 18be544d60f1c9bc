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
#include "plbf/setting.h"

namespace plbf {

// Guards each of a filter's sources against a build or an import that has lost keys, as after a
// failed download. Keys are counted as in SourceInfo::key_count.
struct ShrinkOptions {
  // A version is refused with kFailedPrecondition if it gives a source fewer keys than this, or
  // than this percentage of what the source has. The default is 50%. The filter remembers the two
  // minimums. Setting either one replaces both, so 0 clears them.
  std::optional<uint64_t> min_keys;
  std::optional<double> min_keys_percent;

  // This version is meant to be smaller, so the percentage does not apply to it.
  bool accept_shrink = false;

  bool operator==(const ShrinkOptions&) const = default;
};

// An option that is left out keeps the value that the filter's serving version has.
struct BuildOptions {
  PlanOptions plan;
  // A key is found if the score in the query is within this distance of a score that it was built
  // with.
  Setting<double> score_tolerance = Setting<double>::Default(1e-6);
  // Counts of the non-keys' scores, as in Histogram, in place of the non-keys themselves.
  std::vector<uint64_t> non_key_histogram;

  // Names the model that produced the scores, in at most 128 printable ASCII characters. Queries
  // and adds should name it too. A build that changes the scores of the filter's keys needs a new
  // id, or fails with kFailedPrecondition.
  std::string model_id;

  // ASCII letters match in either case. This is fixed when the filter is created.
  bool ignore_case = false;

  Setting<Replan> replan = Setting<Replan>::Default(Replan::kAuto);

  // The server keeps a bounded sample of the queried non-keys on its disk, and builds train on
  // the sample that has been kept so far. That lasts until `forget_traffic` or `reset`.
  bool learn_from_traffic = false;

  ShrinkOptions shrink;
  // This is fixed when the filter is created. If unset, it is the filter's type, or kBytes for a
  // new filter. kDomain, kUrl and kIp cannot be used with scores.
  std::optional<KeyType> key_type;

  // The upload replaces no source. Without this, an upload of no keys empties the source "default".
  bool no_keys = false;

  // The sources to remove. "added" stands for the keys that were added before the upload began.
  std::vector<std::string> drop_sources;

  // If the filter exists, the build succeeds and changes nothing. It needs only the role `write`.
  bool if_absent = false;

  // Turns `learn_from_traffic` off, and deletes the sample.
  bool forget_traffic = false;

  // Forgets the filter's options, its model and its stored traffic. The sources stay.
  bool reset = false;
};

// What a build did to one source.
struct SourceChange {
  std::string name;
  uint64_t gained = 0;
  uint64_t lost = 0;

  bool operator==(const SourceChange&) const = default;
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

  std::vector<SourceChange> source_changes;  // Of the sources that it replaced or dropped.
  uint64_t restored_keys = 0;                // Keys that had been removed, and are now back.
  bool unchanged = false;                    // It had `if_absent`, and the filter existed.
};

}  // namespace plbf

#endif  // PLBF_BUILD_H_
