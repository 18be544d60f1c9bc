#include "core/backup/ribbon_band.h"

#include <algorithm>
#include <bit>
#include <span>
#include <utility>

#include "core/backup/ribbon_layout.h"
#include "core/backup/vector_kernels.h"

namespace plbf {

void RibbonBand::Add(KeyHash hash) {
  const KeyHash placed = RibbonLayerHash(hash, ribbon_.layers_.size() - 1);
  const uint64_t start = ScaleTo(placed.high, ribbon_.layers_.back().starts);
  if (!bucket_.empty() &&
      start / kRibbonBucketStarts != bucket_.back().start / kRibbonBucketStarts) {
    CloseBucket();
  }
  bucket_.push_back({hash, RibbonCoefficients(placed), start});
}

std::vector<KeyHash> RibbonBand::EndLayer() {
  CloseBucket();
  return std::exchange(bumped_, {});
}

void RibbonBand::CloseBucket() {
  if (bucket_.empty()) return;
  const Ribbon::Layer& layer = ribbon_.layers_.back();
  const auto row_of = [&](const Entry& entry) {
    return RibbonSlot(layer.first_start + entry.start) - first_slot_;
  };
  while (row_of(bucket_.front()) >= kRibbonShardSlots) SolveRows(kRibbonShardSlots);
  if (coefficients_.empty()) {
    const uint64_t rows = ribbon_.last_start_slot() + kRibbonBlockSlots - first_slot_;
    coefficients_.reserve(std::min(rows, kRibbonShardSlots));
    fingerprints_.reserve(coefficients_.capacity());
  }
  coefficients_.resize(std::max(coefficients_.size(), row_of(bucket_.back()) + kRibbonBlockSlots));
  fingerprints_.resize(coefficients_.size());

  // Inserts the latest start first, because the bucket is most crowded at its front, where the
  // previous bucket spills in.
  size_t unplaced = bucket_.size();
  while (unplaced > 0 && Insert(bucket_[unplaced - 1], row_of(bucket_[unplaced - 1]))) --unplaced;

  if (unplaced > 0) {
    const uint64_t failed_start = bucket_[unplaced - 1].start;
    uint64_t code = 1;
    while (failed_start % kRibbonBucketStarts >= kRibbonBumpBelow[code]) ++code;
    const uint64_t bucket = layer.first_bucket + failed_start / kRibbonBucketStarts;
    ribbon_.bump_codes_[bucket / 32] |= code << (bucket % 32 * 2);
    for (const Entry& entry : bucket_) {
      if (entry.start % kRibbonBucketStarts >= kRibbonBumpBelow[code]) break;
      // The bumped equations were inserted last, so no remaining equation was reduced by them.
      if (entry.pivot != kNoPivot) coefficients_[entry.pivot] = 0;
      bumped_.push_back(entry.hash);
    }
  }
  bucket_.clear();
}

bool RibbonBand::Insert(Entry& entry, uint64_t row) {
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
  entry.pivot = static_cast<uint32_t>(row);
  return true;
}

void RibbonBand::SolveRows(uint64_t count) {
  const uint64_t rows = std::min(count, coefficients_.size());
  SubstituteBack(std::span(coefficients_).first(rows), std::span(fingerprints_).first(rows),
                 ribbon_.width_,
                 ribbon_.words_.data() + first_slot_ / kRibbonBlockSlots * ribbon_.width_);
  const auto solved = static_cast<std::ptrdiff_t>(rows);
  coefficients_.erase(coefficients_.begin(), coefficients_.begin() + solved);
  fingerprints_.erase(fingerprints_.begin(), fingerprints_.begin() + solved);
  first_slot_ += count;
}

uint64_t RibbonBand::end_of_used_slots() const {
  uint64_t rows = coefficients_.size();
  while (rows > 0 && coefficients_[rows - 1] == 0) --rows;
  return first_slot_ + rows;
}

}  // namespace plbf
