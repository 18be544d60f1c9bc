#include "client/library/key_sampler.h"

#include <bit>
#include <iterator>
#include <utility>

#include "core/keys/key_hash.h"

namespace plbf::internal {

KeySampler::KeySampler(size_t capacity, uint64_t seed)
    : capacity_(capacity), salt_(seed), added_(std::bit_ceil(8 * capacity)) {}

void KeySampler::Offer(KeyBatch batch) {
  if (capacity_ == 0) return;
  const uint64_t salt = salt_.load(std::memory_order_relaxed);
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    const uint64_t rank = Mix(HashKey(batch.keys[i]).low ^ salt);
    if (rank > threshold_.load(std::memory_order_relaxed)) continue;
    std::atomic<uint64_t>& added = added_[rank & (added_.size() - 1)];
    if (added.load(std::memory_order_relaxed) == rank) continue;
    added.store(rank, std::memory_order_relaxed);
    Add(rank, batch.Slice(i, 1));
  }
}

void KeySampler::Add(uint64_t rank, KeyBatch key) {
  Entry entry = {std::string(key.keys.front())};
  if (!key.scores.empty()) entry.score = key.scores.front();

  const MutexLock lock(mutex_);
  // One query cannot carry the scores of two models.
  if (key.model_id != model_id_) {
    model_id_ = key.model_id;
    by_rank_.clear();
  }
  by_rank_.emplace(rank, std::move(entry));
  if (by_rank_.size() > capacity_) by_rank_.erase(std::prev(by_rank_.end()));
  threshold_ = by_rank_.size() == capacity_ ? by_rank_.rbegin()->first : kNoThreshold;
}

SampledKeys KeySampler::Take() {
  const MutexLock lock(mutex_);
  SampledKeys sample = {.model_id = model_id_};
  for (auto& [rank, entry] : by_rank_) {
    sample.keys.push_back(std::move(entry.key));
    if (entry.score) sample.scores.push_back(*entry.score);
  }
  if (sample.scores.size() != sample.keys.size()) sample.scores.clear();
  by_rank_.clear();
  salt_ = Mix(salt_ + kGoldenStep);
  threshold_ = kNoThreshold;
  return sample;
}

}  // namespace plbf::internal
