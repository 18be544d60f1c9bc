#ifndef PLBF_CORE_TRAFFIC_QUERY_SAMPLER_H_
#define PLBF_CORE_TRAFFIC_QUERY_SAMPLER_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/filter/filter.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/parallel/mutex.h"

namespace plbf {

// What a sample is taken for. Scores are comparable only within one version.
struct SampleSource {
  bool operator==(const SampleSource&) const = default;

  uint64_t filter_id = 0;
  uint64_t version = 0;
  bool keeps_text = false;  // Only then does the sample hold raw keys.
};

// Distinct queried keys, in the order of their first queries.
struct QuerySample {
  SampleSource source;
  // With a hierarchical key type, a record's score is that of the lookup which DrawLookup() gives.
  std::vector<Record> records;
  // With a hierarchical key type, each record's lookups at the levels of the snapshot.
  std::vector<std::vector<Record>> lookups;
  // With `keeps_text`, each record's key, cut to the length that the built-in model can
  // distinguish.
  std::vector<std::string> texts;
};

// Keeps a bounded, uniform sample of the distinct keys that were queried since the last Take().
// A key is chosen by its hash alone, so neither its answer nor its repeats bias the choice.
// Thread-safe.
//
// All samplers of a process share a budget of keys. Each new sample reserves a part of what is
// left, so idle filters take nothing, and busy ones come to have equal shares.
class QuerySampler {
 public:
  static constexpr size_t kMinCapacity = 128;  // Granted even if the budget is used up.
  static constexpr size_t kMaxCapacity = size_t{1} << 15;
  static constexpr size_t kSharedBudget = size_t{1} << 20;

  ~QuerySampler() { Take(); }

  // `batch` must be valid for the scorer, and `hashes` must be its keys' hashes. Keys that were
  // offered for another source are discarded.
  void Offer(SampleSource source, const Scorer& scorer, const Filter& snapshot, KeyBatch batch,
             std::span<const KeyHash> hashes);

  bool empty() const;

  // Returns the sample, and frees the sampler's memory.
  QuerySample Take();

 private:
  void Restart(SampleSource source) PLBF_REQUIRES(mutex_);
  void Add(const Scorer& scorer, const Filter& snapshot, KeyBatch key, KeyHash hash)
      PLBF_REQUIRES(mutex_);
  void LowerThreshold() PLBF_REQUIRES(mutex_);

  mutable Mutex mutex_;
  size_t capacity_ PLBF_GUARDED_BY(mutex_) = 0;  // What is reserved for `sample_`.
  QuerySample sample_ PLBF_GUARDED_BY(mutex_);
  size_t lookup_count_ PLBF_GUARDED_BY(mutex_) = 0;  // In `sample_`.
  // Only keys whose rank is at most this are sampled. It falls whenever the sample is full.
  uint64_t threshold_ PLBF_GUARDED_BY(mutex_) = 0;
  std::chrono::steady_clock::time_point keep_threshold_until_ PLBF_GUARDED_BY(mutex_);
  // One bit is set for each sampled key, so that a repeat costs one test. Up to 3% of new keys
  // share a bit with a sampled key and are left out, which is as unbiased as the threshold.
  std::vector<uint64_t> sampled_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_CORE_TRAFFIC_QUERY_SAMPLER_H_
