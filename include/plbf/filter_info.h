#ifndef PLBF_FILTER_INFO_H_
#define PLBF_FILTER_INFO_H_

// The description of a filter and its versions. Plain values.

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "plbf/plan.h"

namespace plbf {

// Where a key's score comes from.
enum class Scoring {
  kNone,     // The filter is unlearned.
  kCaller,   // Every query carries a score for each key.
  kBuiltIn,  // The filter holds its own model.
};

// A point in the order of a filter's adds and removes.
struct Position {
  uint64_t filter_id = 0;  // A name that is dropped and built again has a new one.
  uint64_t offset = 0;     // Rises with every change.
  uint64_t sequence = 0;   // In a cluster, rises with builds and rollbacks too. Otherwise 0.

  bool operator==(const Position&) const = default;
};

// What recent answers say about the real rate, with no need for labels.
struct LiveRate {
  // Among the non-keys in regions that can say no.
  double observed_fpr = 0;
  // The share of all queried keys that fell in other regions. Any of them may be false positives.
  double blind_share = 0;

  bool operator==(const LiveRate&) const = default;
};

// A filter's serving version.
struct FilterInfo {
  std::string name;
  uint64_t version = 0;
  // Empty, unless the stored version cannot be read. Then this says why, queries fail with
  // kDataLoss, and the fields below are unset.
  std::string damage;

  uint64_t key_count = 0;    // Distinct keys, before the pending changes.
  uint64_t size_bytes = 0;   // Of an export without records: the snapshot and the pending changes.
  uint64_t model_bytes = 0;  // The part of it that is the built-in model.
  double expected_fpr = 0;   // On traffic like the non-key sample.
  Scoring scoring = Scoring::kNone;
  double score_tolerance = 0;
  std::vector<Region> regions;
  std::string model_id;
  bool ignore_case = false;
  // Keys that were added under another model, and so take as much space as unlearned ones.
  uint64_t stray_key_count = 0;

  // Adds and removes that are answered exactly until a compaction folds them in.
  uint64_t pending_changes = 0;
  uint64_t max_pending_changes = 0;  // Writes past this are refused.
  bool has_records = false;          // Without them there is no compaction.
  Position position;
  std::optional<LiveRate> live;  // Unset until this version has been queried.

  bool operator==(const FilterInfo&) const = default;
};

// One of a filter's kept versions.
struct VersionInfo {
  uint64_t version = 0;
  bool serving = false;
  std::chrono::system_clock::time_point create_time;
  // Of its snapshot.
  uint64_t key_count = 0;
  uint64_t snapshot_bytes = 0;
  double expected_fpr = 0;
  std::string model_id;

  uint64_t pending_changes = 0;
  bool has_records = false;
};

}  // namespace plbf

#endif  // PLBF_FILTER_INFO_H_
