#ifndef PLBF_CORE_TRAFFIC_RECENT_NON_KEYS_H_
#define PLBF_CORE_TRAFFIC_RECENT_NON_KEYS_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <stop_token>
#include <vector>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/live_filter.h"
#include "core/filter/build_control.h"
#include "core/filter/filter.h"
#include "core/filter/record_set.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_hash.h"
#include "core/keys/levels.h"
#include "core/traffic/query_sampler.h"

namespace plbf {

// The false-positive rate among some distinct non-keys.
struct MeasuredRate {
  double fpr() const { return Fraction(false_positives, non_keys); }

  uint64_t non_keys = 0;
  uint64_t false_positives = 0;
  // If the rate is over the target beyond chance, the non-keys that show it, counted by segment.
  std::vector<uint64_t> over_target;
};

// The distinct non-keys that one version was most recently asked about, each with its segment and
// its answer. It holds no raw keys. Not thread-safe.
class RecentNonKeys {
 public:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::hours kMaxAge{1};

  // The version as it is now. `records` must be those of the filter's snapshot.
  struct Version {
    const LiveFilter& filter;
    uint64_t snapshot_id = 0;
    Blob records;
    uint32_t segments = 1;
    Allowlist allowlist;  // Its keys always get "no", so they say nothing about the plan.
  };

  // Appends those of the sampled keys that are non-keys, and returns the indexes of the ones that
  // it did not have. If the snapshot is new, all earlier non-keys are checked again too.
  absl::StatusOr<std::vector<size_t>> Update(const Version& version, const QuerySample& sample,
                                             Clock::time_point now, const std::stop_token& stop);

  // Forgets the non-keys that have not been queried for kMaxAge.
  void Expire(Clock::time_point now);
  // Drops the oldest non-keys, as long as slots() stays at least `capacity`. They are still counted
  // by segment.
  void Trim(size_t capacity);
  // Forgets all but the newest non-keys.
  void KeepNewest(size_t count);

  // Measures on the newest non-keys if they are over the target, and otherwise on all. `snapshot`
  // must be that of the last update.
  MeasuredRate Measure(const Filter& snapshot, double target) const;

  // Counts the newest `count` non-keys by segment.
  std::vector<uint64_t> CountNewest(size_t count) const;

  // Whether the rate is over the target beyond chance, and mostly because common parents are false
  // positives. `snapshot` is as for Measure().
  bool MissesTargetThroughParents(const Filter& snapshot, double target) const;

  // Those that are false positives come first. See common_parents.h.
  std::vector<Record> CommonParents(const Filter& snapshot, double target) const;

  size_t size() const { return entries_.size(); }
  // The number of non-keys and of their stored lookups, which take about as much memory each.
  size_t slots() const;

 private:
  enum class Label : uint8_t {
    kDiscard,  // A key, or an entry that a newer one replaces.
    kRejected,
    kFalsePositive,
  };

  struct Entry {
    size_t slots() const { return 1 + (lookups ? lookups->size() : 0); }

    KeyHash hash;
    uint32_t second = 0;  // Of its last query, on Clock.
    uint32_t segment : 24 = 0;
    Label label : 8 = Label::kDiscard;
    // Null unless the key type is hierarchical. See QuerySample.
    std::unique_ptr<const std::vector<Record>> lookups;
  };
  using Entries = std::deque<Entry>;

  static absl::Status SetLabels(const Version& version, Entries& entries,
                                const std::stop_token& stop);

  // For each false positive, its least specific lookup that passes, which the most queries share.
  std::vector<Record> PassingLookups(const Filter& snapshot) const;

  Entries entries_;  // In the order of their first queries.
  // The trimmed non-keys by segment. A slight miss of a strict target takes millions to show.
  std::vector<uint32_t> trimmed_;
  uint64_t trimmed_total_ = 0;
  uint32_t segments_ = 1;
  uint64_t snapshot_id_ = 0;
  LevelSet levels_;  // Of that snapshot.
};

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_RECENT_NON_KEYS_H_
