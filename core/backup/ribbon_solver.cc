#include "core/backup/ribbon_solver.h"

#include <algorithm>
#include <utility>

#include "core/backup/ribbon_layout.h"
#include "core/backup/vector_kernels.h"
#include "core/keys/hash_sort.h"

namespace plbf {
namespace {

// Keys per start. A lower value leaves slots unused; a higher value sends more queries to a second
// layer.
constexpr double kOverload = 1.05;
// How many of a layer's keys are meant to land past its last start.
constexpr uint64_t kOverhangKeys = 40;
// Layers after this many are filled loosely, so that a build ends even for hashes chosen to
// collide.
constexpr size_t kTightLayers = 16;

}  // namespace

RibbonSolver::RibbonSolver(uint64_t width, uint64_t expected_keys, Cores& cores)
    : shards_(cores, [this](const std::vector<KeyHash>& bumped) {
        KeepBumped(bumped);
        return absl::OkStatus();
      }) {
  if (width == 0) return;
  ribbon_ = Ribbon(width);
  // Growing by doubling would briefly hold a large filter in memory twice.
  ribbon_.words_.reserve(((expected_keys + expected_keys / 32) / kRibbonBlockSlots + 4) * width +
                         kMaxVectorWords);
  bumped_.reserve(expected_keys / 16);
  OpenLayer(expected_keys, 0);
  full_shards_ = (ribbon_.total_starts() - 1) / kRibbonShardStarts;
  rest_.emplace(ribbon_, full_shards_ * kRibbonShardSlots);
}

void RibbonSolver::Add(KeyHash hash) {
  if (!rest_) return;
  const uint64_t shard = ScaleTo(hash.high, ribbon_.first_starts_) / kRibbonShardStarts;
  if (shard != shard_) SubmitShard();
  shard_ = shard;
  if (shard >= full_shards_) return rest_->Add(hash);
  if (shard_hashes_.empty()) shard_hashes_.reserve(kRibbonShardStarts + kRibbonShardStarts / 8);
  shard_hashes_.push_back(hash);
}

void RibbonSolver::SubmitShard() {
  if (shard_hashes_.empty()) return;
  auto solve = [this, shard = shard_, hashes = std::exchange(shard_hashes_, {})]() mutable {
    RibbonBand band(ribbon_, shard * kRibbonShardSlots);
    for (const KeyHash hash : std::exchange(hashes, {})) band.Add(hash);
    std::vector<KeyHash> bumped = band.EndLayer();
    band.Solve();
    return bumped;
  };
  shards_.Submit(std::move(solve)).IgnoreError();  // No task can fail.
}

void RibbonSolver::KeepBumped(const std::vector<KeyHash>& hashes) {
  bumped_.insert(bumped_.end(), hashes.begin(), hashes.end());
}

Ribbon RibbonSolver::Finish() {
  if (!rest_) return {};
  SubmitShard();
  shards_.Drain().IgnoreError();
  KeepBumped(rest_->EndLayer());

  for (; !bumped_.empty(); bumped_ = rest_->EndLayer()) {
    const auto placed = [layer = ribbon_.layers_.size()](KeyHash hash) {
      return RibbonLayerHash(hash, layer);
    };
    SortByHash(
        bumped_, [&](KeyHash hash) { return placed(hash).high; },
        [&](KeyHash a, KeyHash b) { return placed(a) < placed(b); });
    OpenLayer(bumped_.size(), rest_->end_of_used_slots());
    for (const KeyHash hash : bumped_) rest_->Add(hash);
  }

  ribbon_.slots_ = std::max(rest_->end_of_used_slots(), ribbon_.last_start_slot());
  rest_->Solve();
  rest_.reset();
  return std::move(ribbon_);
}

void RibbonSolver::OpenLayer(uint64_t keys, uint64_t end_of_used_slots) {
  const uint64_t first_slot = RibbonSlot(ribbon_.total_starts());
  const uint64_t load = keys + (std::max(end_of_used_slots, first_slot) - first_slot);
  const auto tight = static_cast<uint64_t>(
      static_cast<double>(std::max(load, kOverhangKeys) - kOverhangKeys) / kOverload);
  ribbon_.AddLayer(ribbon_.layers_.size() < kTightLayers ? tight + 1 : 2 * load);
  ribbon_.bump_codes_.resize((ribbon_.total_buckets() + 31) / 32);
  ribbon_.words_.resize(ribbon_.words_in_memory());
}

}  // namespace plbf
