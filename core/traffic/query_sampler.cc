#include "core/traffic/query_sampler.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <limits>
#include <optional>
#include <utility>

#include "core/filter/common_parents.h"
#include "core/filter/level_filters.h"
#include "core/keys/key_rules.h"
#include "core/model/features.h"

namespace plbf {
namespace {

constexpr size_t kBitsPerSampledKey = 32;
// This many stored lookups use as much of the sample's capacity as one key.
constexpr size_t kLookupsPerKey = 4;
constexpr size_t kSharesOfBudget = 16;
constexpr uint64_t kAdmitAll = std::numeric_limits<uint64_t>::max();

// If a sample began with a higher threshold than the last one had, it would take in repeated keys
// as if they were new. So the threshold stays for a while, but high enough to see a short burst.
constexpr std::chrono::seconds kKeepThresholdFor(10);

std::atomic<size_t> reserved_keys = 0;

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

void QuerySampler::Offer(SampleSource source, const Scorer& scorer, const Filter& snapshot,
                         KeyBatch batch, std::span<const KeyHash> hashes) {
  const MutexLock lock(mutex_);
  if (sampled_.empty() || sample_.source != source) Restart(source);
  for (size_t i = 0; (i = NextToSample(hashes, i, threshold_, sampled_)) < hashes.size(); ++i) {
    const uint64_t rank = RankOf(hashes[i]);
    WordOf(rank, sampled_) |= BitOf(rank);
    Add(scorer, snapshot, batch.Slice(i, 1), hashes[i]);
    while (sample_.records.size() + lookup_count_ / kLookupsPerKey >= capacity_) LowerThreshold();
  }
}

void QuerySampler::Add(const Scorer& scorer, const Filter& snapshot, KeyBatch key, KeyHash hash) {
  const CanonicalKeys canonical(key, snapshot.rules, CanonicalKeys::kQueries);
  const std::string_view query = canonical.batch().keys.front();
  if (query.empty() && !canonical.malformed().empty()) return;  // No plan would change its answer.
  if (sample_.source.keeps_text) sample_.texts.emplace_back(key.keys[0].substr(0, kModelMaxLength));
  if (!snapshot.levels) {
    sample_.records.push_back({hash, scorer.ScoreOf(canonical.batch(), 0)});
    return;
  }

  TextArena arena;
  std::vector<Lookup> lookups;
  snapshot.rules.traits().hierarchy->list_lookups(query, snapshot.levels->in_use(), arena, lookups);
  const std::optional<std::string_view> drawn = DrawLookup(hash, lookups, snapshot.levels->rates());
  sample_.records.push_back({hash, drawn ? scorer.ScoreOf({{&*drawn, 1}}, 0) : kScoreOfNoLookup});
  AppendScoredLookups(lookups, scorer, sample_.lookups.emplace_back());
  lookup_count_ += lookups.size();
}

bool QuerySampler::empty() const {
  const MutexLock lock(mutex_);
  return sample_.records.empty();
}

QuerySample QuerySampler::Take() {
  const MutexLock lock(mutex_);
  sampled_ = std::vector<uint64_t>();
  reserved_keys -= std::exchange(capacity_, 0);
  return std::exchange(sample_, {sample_.source});
}

void QuerySampler::Restart(SampleSource source) {
  if (capacity_ == 0) {
    const size_t left = kSharedBudget - std::min(reserved_keys.load(), kSharedBudget);
    capacity_ = std::bit_floor(std::clamp(left / kSharesOfBudget, kMinCapacity, kMaxCapacity));
    reserved_keys += capacity_;
  }
  const bool keeps_threshold =
      source == sample_.source && std::chrono::steady_clock::now() < keep_threshold_until_;
  threshold_ = keeps_threshold ? std::max(threshold_, kAdmitAll / 4) : kAdmitAll;
  sample_ = {source};
  lookup_count_ = 0;
  sampled_.assign(capacity_ * kBitsPerSampledKey / 64, 0);
}

void QuerySampler::LowerThreshold() {
  threshold_ = threshold_ / 4 * 3;
  keep_threshold_until_ = std::chrono::steady_clock::now() + kKeepThresholdFor;
  const bool has_lookups = !sample_.lookups.empty();
  size_t kept = 0;
  for (size_t i = 0; i < sample_.records.size(); ++i) {
    const uint64_t rank = RankOf(sample_.records[i].hash);
    if (rank > threshold_) {
      WordOf(rank, sampled_) &= ~BitOf(rank);
      if (has_lookups) lookup_count_ -= sample_.lookups[i].size();
      continue;
    }
    sample_.records[kept] = sample_.records[i];
    if (sample_.source.keeps_text) std::swap(sample_.texts[kept], sample_.texts[i]);
    if (has_lookups) std::swap(sample_.lookups[kept], sample_.lookups[i]);
    ++kept;
  }
  sample_.records.resize(kept);
  if (sample_.source.keeps_text) sample_.texts.resize(kept);
  if (has_lookups) sample_.lookups.resize(kept);
}

}  // namespace plbf
