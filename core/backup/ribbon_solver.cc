#include "core/backup/ribbon_solver.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "core/backup/ribbon_layout.h"

namespace plbf {
namespace {

// Keys for each start. Less leaves slots unused; more sends more queries to a second layer.
constexpr double kOverload = 1.05;
// How many of a layer's keys are meant to land past its last start.
constexpr uint64_t kOverhangKeys = 40;
// Later layers are loosely filled, so that even hashes chosen to collide come to an end.
constexpr size_t kTightLayers = 16;

constexpr uint64_t kShardSlots = kRibbonShardStarts + kRibbonBlockSlots;

}  // namespace

RibbonSolver::RibbonSolver(uint64_t width, uint64_t expected_keys) {
  ribbon_.width_ = width;
  if (width == 0) return;
  // Growing by doubling would hold a large filter twice.
  ribbon_.words_.reserve(((expected_keys + expected_keys / 32) / kRibbonBlockSlots + 4) * width);
  OpenLayer(expected_keys);
}

void RibbonSolver::Add(KeyHash hash) {
  if (ribbon_.width_ == 0) return;
  const KeyHash placed = RibbonLayerHash(hash, ribbon_.layers_.size() - 1);
  const uint64_t start = ScaleTo(placed.high, ribbon_.layers_.back().starts);
  if (!bucket_.empty() &&
      start / kRibbonBucketStarts != bucket_.back().start / kRibbonBucketStarts) {
    CloseBucket();
  }
  bucket_.push_back({start, RibbonCoefficients(placed), hash, std::nullopt});
}

Ribbon RibbonSolver::Finish() && {
  if (ribbon_.width_ == 0) return {};
  for (CloseBucket(); !bumped_.empty(); CloseBucket()) {
    std::vector<KeyHash> keys = std::exchange(bumped_, {});
    const uint64_t layer = ribbon_.layers_.size();
    std::sort(keys.begin(), keys.end(), [layer](KeyHash a, KeyHash b) {
      return RibbonLayerHash(a, layer) < RibbonLayerHash(b, layer);
    });
    OpenLayer(keys.size());
    for (const KeyHash hash : keys) Add(hash);
  }
  ribbon_.slots_ = std::max(end_of_used_slots(), ribbon_.last_start_slot());
  SolveRows(coefficients_.size());
  ribbon_.words_.resize(ribbon_.words_in_memory());
  return std::move(ribbon_);
}

void RibbonSolver::OpenLayer(uint64_t keys) {
  const uint64_t first_slot = RibbonSlot(ribbon_.total_starts());
  const uint64_t load = keys + (std::max(end_of_used_slots(), first_slot) - first_slot);
  const auto tight = static_cast<uint64_t>(
      static_cast<double>(std::max(load, kOverhangKeys) - kOverhangKeys) / kOverload);
  ribbon_.AddLayer(ribbon_.layers_.size() < kTightLayers ? tight + 1 : 2 * load);
  ribbon_.bump_codes_.resize((ribbon_.total_buckets() + 31) / 32);
}

void RibbonSolver::CloseBucket() {
  if (bucket_.empty()) return;
  const Ribbon::Layer& layer = ribbon_.layers_.back();
  while (RibbonSlot(layer.first_start + bucket_.front().start) - first_slot_ >= kShardSlots) {
    SolveRows(kShardSlots);
  }
  const uint64_t rows =
      RibbonSlot(layer.first_start + bucket_.back().start) - first_slot_ + kRibbonBlockSlots;
  coefficients_.resize(std::max(coefficients_.size(), rows));
  fingerprints_.resize(coefficients_.size());

  // Latest start first: the crowding is at the front, where the previous bucket spills in.
  auto unplaced_end = bucket_.end();
  while (unplaced_end != bucket_.begin() && Insert(*(unplaced_end - 1))) --unplaced_end;
  if (unplaced_end != bucket_.begin()) {
    const uint64_t failed_start = (unplaced_end - 1)->start;
    uint64_t code = 1;
    while (failed_start % kRibbonBucketStarts >= kRibbonBumpBelow[code]) ++code;
    const uint64_t bucket = layer.first_bucket + failed_start / kRibbonBucketStarts;
    ribbon_.bump_codes_[bucket / 32] |= code << (bucket % 32 * 2);
    for (const Entry& entry : bucket_) {
      if (entry.start % kRibbonBucketStarts >= kRibbonBumpBelow[code]) break;
      // These were inserted last, so no equation that stays was reduced by them.
      if (entry.pivot) coefficients_[*entry.pivot] = 0;
      bumped_.push_back(entry.hash);
    }
  }
  bucket_.clear();
}

bool RibbonSolver::Insert(Entry& entry) {
  uint64_t row = RibbonSlot(ribbon_.layers_.back().first_start + entry.start) - first_slot_;
  uint64_t coefficients = entry.coefficients;
  uint32_t fingerprint = RibbonFingerprint(entry.hash, ribbon_.width_);
  while (coefficients_[row] != 0) {
    coefficients ^= coefficients_[row];
    fingerprint ^= fingerprints_[row];
    if (coefficients == 0) return fingerprint == 0;
    const int zeros = std::countr_zero(coefficients);
    coefficients >>= zeros;
    row += zeros;
  }
  coefficients_[row] = coefficients;
  fingerprints_[row] = fingerprint;
  entry.pivot = row;
  return true;
}

void RibbonSolver::SolveRows(uint64_t count) {
  const uint64_t width = ribbon_.width_;
  ribbon_.words_.resize((first_slot_ + count + kRibbonBlockSlots - 1) / kRibbonBlockSlots * width);
  const uint64_t rows = std::min(count, coefficients_.size());
  // For each bit of the fingerprint, the solution's next 64 slots.
  std::array<uint64_t, kMaxRibbonWidth> ahead{};
  for (uint64_t row = rows; row-- > 0;) {
    const uint64_t coefficients = coefficients_[row];
    const uint64_t fingerprint = coefficients == 0 ? 0 : fingerprints_[row];
    for (uint64_t bit = 0; bit < width; ++bit) {
      const uint64_t later = ahead[bit] << 1;
      ahead[bit] = later | ((__builtin_parityll(later & coefficients) ^ (fingerprint >> bit)) & 1);
    }
    if (row % kRibbonBlockSlots == 0) {
      std::copy_n(ahead.begin(), width,
                  &ribbon_.words_[(first_slot_ + row) / kRibbonBlockSlots * width]);
    }
  }
  const auto solved = static_cast<std::ptrdiff_t>(rows);
  coefficients_.erase(coefficients_.begin(), coefficients_.begin() + solved);
  fingerprints_.erase(fingerprints_.begin(), fingerprints_.begin() + solved);
  first_slot_ += count;
}

uint64_t RibbonSolver::end_of_used_slots() const {
  uint64_t rows = coefficients_.size();
  while (rows > 0 && coefficients_[rows - 1] == 0) --rows;
  return first_slot_ + rows;
}

}  // namespace plbf
