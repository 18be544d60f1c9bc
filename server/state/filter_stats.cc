#include "server/state/filter_stats.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "core/keys/change_table.h"

namespace plbf {
namespace {

// The sums decay with the number of keys, not with time, so the estimate is as steady on a quiet
// filter as on a busy one. They span enough keys to expect this many false positives.
constexpr double kWindowFalsePositives = 500;
constexpr double kLeastWindowKeys = 10'000;
constexpr double kMostWindowKeys = 100'000'000;

// Eight at a time: multiplying adds all bytes into the top one.
uint64_t CountOnes(std::span<const uint8_t> answers) {
  uint64_t ones = 0;
  for (; answers.size() >= 8; answers = answers.subspan(8)) {
    uint64_t word = 0;
    std::memcpy(&word, answers.data(), 8);
    ones += (word * 0x0101010101010101) >> 56;
  }
  return std::accumulate(answers.begin(), answers.end(), ones);
}

}  // namespace

void FilterStats::CountAnswers(uint64_t version, double expected_fpr,
                               std::span<const uint8_t> answers, const QueryStats& stats) {
  const uint64_t maybe = CountOnes(answers);
  const auto keys = static_cast<double>(answers.size());
  const double kept = std::exp(
      -keys / std::clamp(kWindowFalsePositives / expected_fpr, kLeastWindowKeys, kMostWindowKeys));

  const MutexLock lock(mutex_);
  totals_.maybe += maybe;
  totals_.no += answers.size() - maybe;
  totals_.false_positives += stats.false_positives;
  totals_.blind += stats.blind;
  totals_.malformed += stats.malformed.size();
  if (recent_.version != version) recent_ = {version};
  recent_.keys = kept * recent_.keys + keys;
  recent_.refused = kept * recent_.refused + static_cast<double>(stats.refused);
  recent_.false_positives = kept * recent_.false_positives + stats.false_positives;
  recent_.blind = kept * recent_.blind + static_cast<double>(stats.blind);
}

void FilterStats::CountChange(const Change& change) {
  const MutexLock lock(mutex_);
  (change.kind == ChangeKind::kAdd ? totals_.added : totals_.removed) += change.hashes.size();
}

void FilterStats::CountReplan() {
  const MutexLock lock(mutex_);
  ++totals_.replans;
}

void FilterStats::CountOtherModelKeys(uint64_t keys) {
  const MutexLock lock(mutex_);
  totals_.other_model += keys;
}

void FilterStats::CountExactLookups(std::span<const uint8_t> answers) {
  const uint64_t maybe = CountOnes(answers);
  const MutexLock lock(mutex_);
  totals_.exact_lookups += maybe;
}

void FilterStats::SetMeasurement(std::shared_ptr<const Measurement> measurement) {
  const MutexLock lock(mutex_);
  measurement_.swap(measurement);  // So the old one is freed outside the lock.
}

std::shared_ptr<const Measurement> FilterStats::MeasurementOf(const FilterMetadata& filter) const {
  const MutexLock lock(mutex_);
  return measurement_ && measurement_->IsOf(filter) ? measurement_ : nullptr;
}

void FilterStats::SetReplanObstacle(std::string obstacle) {
  const MutexLock lock(mutex_);
  replan_obstacle_ = std::move(obstacle);
}

std::string FilterStats::replan_obstacle() const {
  const MutexLock lock(mutex_);
  return replan_obstacle_;
}

FilterStats::Totals FilterStats::totals() const {
  const MutexLock lock(mutex_);
  return totals_;
}

std::optional<LiveRate> FilterStats::LiveRateOf(uint64_t version) const {
  const MutexLock lock(mutex_);
  if (recent_.version != version || recent_.keys == 0) return std::nullopt;
  const double non_keys = recent_.refused + recent_.false_positives;
  return LiveRate{.observed_fpr = non_keys == 0 ? 0 : recent_.false_positives / non_keys,
                  .blind_share = recent_.blind / recent_.keys};
}

}  // namespace plbf
