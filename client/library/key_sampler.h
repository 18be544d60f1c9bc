#ifndef PLBF_CLIENT_LIBRARY_KEY_SAMPLER_H_
#define PLBF_CLIENT_LIBRARY_KEY_SAMPLER_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/keys/key_batch.h"
#include "core/parallel/mutex.h"

namespace plbf::internal {

struct SampledKeys {
  std::vector<std::string> keys;
  std::vector<double> scores;  // Empty unless every key was offered with a score.
  std::string model_id;
};

// Keeps a uniform sample of the distinct keys that were offered since the last Take(): those with
// the lowest salted hashes. So neither a key's answer nor its repeats bias the choice. Thread-safe.
class KeySampler {
 public:
  // With a capacity of 0 it keeps nothing.
  KeySampler(size_t capacity, uint64_t seed);

  // Takes a lock only for a key that enters the sample.
  void Offer(KeyBatch batch);

  // Starts the next sample with a new salt, so that steady traffic gives other keys each time.
  SampledKeys Take();

 private:
  static constexpr uint64_t kNoThreshold = std::numeric_limits<uint64_t>::max();

  struct Entry {
    std::string key;
    std::optional<double> score;
  };

  void Add(uint64_t rank, KeyBatch key);

  const size_t capacity_;
  std::atomic<uint64_t> salt_;
  std::atomic<uint64_t> threshold_ = kNoThreshold;  // The highest rank, once the sample is full.
  // A cache of the ranks that were added, so that a repeated key does not take the lock again.
  std::vector<std::atomic<uint64_t>> added_;

  Mutex mutex_;
  std::map<uint64_t, Entry> by_rank_ PLBF_GUARDED_BY(mutex_);
  std::string model_id_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_KEY_SAMPLER_H_
