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

// Which spellings are the same key, and which queries an entry covers. See docs/key-types.md.
enum class KeyType {
  kBytes,   // An entry matches only the same bytes.
  kDomain,  // An entry covers its subdomains.
  kUrl,     // A host of up to five labels, and a folder up to three deep, cover what is below them.
  kIp,      // A network covers the addresses and networks inside it.
  kHex,     // A digest matches in either case.
};

// Where a key's score comes from.
enum class Scoring {
  kNone,     // The filter is unlearned.
  kCaller,   // Every query carries a score for each key.
  kBuiltIn,  // The filter holds its own model.
};

// Whether the server plans a version again when live traffic misses its target.
enum class Replan {
  kAuto,
  kOff,
};

// A point in the order of a filter's adds and removes.
struct Position {
  uint64_t filter_id = 0;           // Changes when a filter is dropped and built again.
  uint64_t offset = 0;              // Rises with every change.
  uint64_t sequence = 0;            // Rises with builds and rollbacks too.
  uint64_t origin = 0;              // An opaque value by which a lost write is recognized.
  uint64_t allowlist_revision = 0;  // Rises with every change of the filter's allowlist.

  bool operator==(const Position&) const = default;
};

// An estimate of the real false-positive rate from recent answers. It needs no labels.
struct LiveRate {
  // The rate among the non-keys in regions that can answer "no".
  double observed_fpr = 0;
  // The share of all queried keys that fell in regions that never answer "no". Any of those keys
  // may be false positives.
  double blind_share = 0;

  bool operator==(const LiveRate&) const = default;
};

// One of the named sets of keys whose union a filter is.
struct SourceInfo {
  std::string name;
  // Before the pending changes. Only "added" counts its pending adds too, and so counts a key twice
  // from a second add to the next compaction.
  uint64_t key_count = 0;
  // When a build last replaced it. For "added", the time of the latest add.
  std::chrono::system_clock::time_point build_time;

  bool operator==(const SourceInfo&) const = default;
};

// A filter's serving version.
struct FilterInfo {
  std::string name;
  uint64_t version = 0;
  // Empty, unless the stored version cannot be read. In that case this field gives the reason,
  // queries fail with kDataLoss, and the fields below are unset.
  std::string damage;

  uint64_t key_count = 0;  // Distinct keys, before the pending changes.
  // The size of an export without records: the snapshot, the pending changes and the allowlist.
  uint64_t size_bytes = 0;
  uint64_t model_bytes = 0;  // The built-in model's part of `size_bytes`.
  double expected_fpr = 0;   // On traffic like the non-key sample.
  Scoring scoring = Scoring::kNone;
  double score_tolerance = 0;
  std::vector<Region> regions;
  std::string model_id;
  bool ignore_case = false;
  // Keys that were added under another model. Each takes as much space as in an unlearned filter.
  uint64_t stray_key_count = 0;

  // Adds and removes that are answered exactly until a compaction merges them into the snapshot.
  uint64_t pending_changes = 0;
  uint64_t max_pending_changes = 0;  // Writes beyond this limit are refused.
  bool has_records = false;          // Compaction needs the records.
  Position position;
  std::optional<LiveRate> live;  // Unset until this version has been queried.

  // Unset if the version was built for a size in bytes, or has no records.
  std::optional<double> target_fpr;
  double worst_fpr = 0;  // The highest rate that any traffic could meet before a re-plan.
  // The true rate among a sample of recently queried, distinct non-keys, and that sample's size.
  // Unset until there is a sample. Each replica measures its own traffic.
  std::optional<double> measured_fpr;
  uint64_t measured_non_keys = 0;

  Replan replan = Replan::kAuto;  // kOff if the version has no records.
  uint64_t replan_count = 0;      // How often this version has been planned again.
  // The version is unlearned for now, because traffic was unlike an earlier version's sample. It
  // shrinks when traffic shows that it can.
  bool cautious = false;
  bool learn_from_traffic = false;
  // Empty, or why the server cannot measure or correct the rate. The wording may change.
  std::string rate_warning;

  // The minimums for the next version, or 0. See ShrinkOptions.
  uint64_t min_keys = 0;
  double min_keys_percent = 0;
  // Equal to `version`, unless a lowered minimum let this version in with under half the keys of
  // the one that it replaced. Then it is the number of that version.
  uint64_t last_full_version = 0;
  // Empty, unless `last_full_version` differs from `version`. The wording may change.
  std::string shrink_warning;

  uint64_t allowlist_size = 0;  // The number of keys on the allowlist.
  KeyType key_type = KeyType::kBytes;

  // "added" comes last, if it has keys. Empty for a watcher, and for a file without records.
  std::vector<SourceInfo> sources;

  bool operator==(const FilterInfo&) const = default;
};

// One of a filter's kept versions.
struct VersionInfo {
  uint64_t version = 0;
  bool serving = false;
  std::chrono::system_clock::time_point create_time;
  // These describe the version's snapshot.
  uint64_t key_count = 0;
  uint64_t snapshot_bytes = 0;
  double expected_fpr = 0;
  std::string model_id;

  uint64_t pending_changes = 0;
  bool has_records = false;
};

}  // namespace plbf

#endif  // PLBF_FILTER_INFO_H_
