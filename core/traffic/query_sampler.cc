#include "core/traffic/query_sampler.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/model/features.h"

namespace plbf {
namespace {

constexpr size_t kBitsPerSampledKey = 32;
constexpr size_t kMinSamplerCapacity = 16;

// Independent of each half of the hash, and so of how a backup filter uses them.
uint64_t RankOf(KeyHash hash) { return (hash.high ^ hash.low) * kGoldenStep; }

uint64_t& WordOf(uint64_t rank, std::span<uint64_t> words) {
  return words[(rank >> 6) & (words.size() - 1)];
}

uint64_t BitOf(uint64_t rank) { return uint64_t{1} << (rank & 63); }

// Returns the index of the first new key from `first` on that the threshold admits, or else the
// number of hashes. Every queried key passes through this loop, so it has one rare branch.
size_t NextToSample(std::span<const KeyHash> hashes, size_t first, uint64_t threshold,
                    std::span<uint64_t> sampled) {
  for (; first < hashes.size(); ++first) {
    const uint64_t rank = RankOf(hashes[first]);
    const uint64_t admitted = rank <= threshold ? 1 : 0;
    if ((admitted & ~(WordOf(rank, sampled) >> (rank & 63))) != 0) break;
  }
  return first;
}

}  // namespace

void QuerySampler::Offer(SampleSource source, const Scorer& scorer, const KeyRules& rules,
                         KeyBatch batch, std::span<const KeyHash> hashes) {
  const MutexLock lock(mutex_);
  if (sampled_.empty() || sample_.source != source) Restart(source);
  for (size_t i = 0; (i = NextToSample(hashes, i, threshold_, sampled_)) < hashes.size(); ++i) {
    const uint64_t rank = RankOf(hashes[i]);
    WordOf(rank, sampled_) |= BitOf(rank);
    const FoldedKeys key(batch.Slice(i, 1), rules);
    sample_.records.push_back({hashes[i], scorer.ScoreOf(key.batch(), 0)});
    if (source.keeps_text) sample_.texts.emplace_back(batch.keys[i].substr(0, kModelMaxLength));
    while (sample_.records.size() * kBitsPerSampledKey >= 64 * sampled_.size()) LowerThreshold();
  }
}

bool QuerySampler::empty() const {
  const MutexLock lock(mutex_);
  return sample_.records.empty();
}

QuerySample QuerySampler::Take() {
  const MutexLock lock(mutex_);
  sampled_ = std::vector<uint64_t>();
  return std::exchange(sample_, {});
}

void QuerySampler::SetCapacity(size_t keys) {
  const MutexLock lock(mutex_);
  capacity_ = std::bit_floor(std::clamp(keys, kMinSamplerCapacity, kMaxCapacity));
}

void QuerySampler::Restart(SampleSource source) {
  sample_ = {source};
  threshold_ = std::numeric_limits<uint64_t>::max();
  sampled_.assign(capacity_ * kBitsPerSampledKey / 64, 0);
}

void QuerySampler::LowerThreshold() {
  threshold_ = threshold_ / 4 * 3;
  size_t kept = 0;
  for (size_t i = 0; i < sample_.records.size(); ++i) {
    const uint64_t rank = RankOf(sample_.records[i].hash);
    if (rank > threshold_) {
      WordOf(rank, sampled_) &= ~BitOf(rank);
      continue;
    }
    sample_.records[kept] = sample_.records[i];
    if (sample_.source.keeps_text) std::swap(sample_.texts[kept], sample_.texts[i]);
    ++kept;
  }
  sample_.records.resize(kept);
  if (sample_.source.keeps_text) sample_.texts.resize(kept);
}

}  // namespace plbf
