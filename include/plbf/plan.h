// The planner's options and results. Plain values.

#ifndef PLBF_PLAN_H_
#define PLBF_PLAN_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "plbf/setting.h"

namespace plbf {

// How regions are searched for, with N segments and k regions.
enum class Algorithm {
  kFastSharp,  // O(N k log k). Exact if the ratio of keys to non-keys never falls along the order.
  kFastPlusPlus,  // O(N k log N). Exact under the same condition.
  kFast,          // O(N^2 k). Exact.
  kPlbf,          // O(N^3 k). The original method, with the result of kFast.
};

// The order in which segments are sorted before they are cut into regions.
enum class Order {
  kAuto,   // Whichever of the two gives the better result.
  kScore,  // A region is one interval of scores.
  kRatio,  // By the ratio of keys to non-keys. A region may be many intervals.
};

// How a region's share of the non-keys is estimated.
enum class Estimate {
  // From non-keys that were not used to choose the regions, so that the planned rate holds.
  kGuarded,
  kPlain,  // From the entire sample. With a small sample, the planned rate is too optimistic.
};

enum class Backup {
  kRibbon,
  kBloom,
};

struct PlanOptions {
  // The target: at most one of the two. With neither, `fpr` is 0.01.
  std::optional<double> fpr;
  // In a build, limits the size of the entire snapshot. In a plan, limits only the backup filters.
  std::optional<uint64_t> bytes;

  Setting<Algorithm> algorithm = Setting<Algorithm>::Default(Algorithm::kFastSharp);
  // 1,000 if unset. A histogram's own length takes precedence.
  std::optional<uint32_t> segments;
  // The maximum number of regions. If unset, the planner chooses the best number.
  std::optional<uint32_t> regions;
  Setting<Order> order = Setting<Order>::Default(Order::kAuto);
  Setting<Estimate> estimate = Setting<Estimate>::Default(Estimate::kGuarded);
  Setting<Backup> backup = Setting<Backup>::Default(Backup::kRibbon);
  // A cap on every region's rate, and therefore on the overall rate for any traffic.
  Setting<double> max_region_fpr = Setting<double>::Default(1);
};

// Counts over equal segments of the score range [0, 1], lowest first. A segment is (low, high],
// and 0 belongs to the first.
struct Histogram {
  std::vector<uint64_t> keys;
  std::vector<uint64_t> non_keys;
};

// The scores in (low, high].
struct ScoreRange {
  double low = 0;
  double high = 1;

  bool operator==(const ScoreRange&) const = default;
};

// The scores that share one backup filter.
struct Region {
  std::vector<ScoreRange> score_ranges;
  // A rate of 1 accepts every key and 0 rejects every key. Neither needs a backup filter.
  double fpr = 0;
  double key_share = 0;
  double backup_bits = 0;

  bool operator==(const Region&) const = default;
};

struct Plan {
  Algorithm algorithm = Algorithm::kFastSharp;
  Order order = Order::kScore;  // The order that was used: never kAuto.
  uint32_t segments = 0;
  std::vector<Region> regions;
  double expected_fpr = 0;
  double backup_bits = 0;
  // For comparison: a single backup filter over all keys, with the same target.
  double unlearned_fpr = 0;
  double unlearned_bits = 0;
  double plan_seconds = 0;
  std::vector<std::string> warnings;  // For people; the wording may change.
};

}  // namespace plbf

#endif  // PLBF_PLAN_H_
