// Seeded data, for tests and benchmarks.

#ifndef PLBF_TESTS_SUPPORT_SAMPLES_H_
#define PLBF_TESTS_SUPPORT_SAMPLES_H_

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_batch.h"
#include "core/keys/random.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

// Keys that own their bytes, with a score for each or for none.
class KeyList {
 public:
  void Add(std::string key, std::optional<double> score = std::nullopt);
  void Append(const KeyList& other);

  KeyList Slice(size_t begin, size_t end) const;

  size_t size() const { return keys_.size(); }
  const std::vector<std::string>& keys() const { return keys_; }
  const std::vector<double>& scores() const { return scores_; }
  // Valid until the list changes. Not thread-safe.
  KeyBatch batch() const;
  // A key on each line, or CSV if there are scores. No key may need quotes.
  std::string AsFile() const;

 private:
  std::vector<std::string> keys_;
  std::vector<double> scores_;
  mutable std::vector<std::string_view> views_;
};

struct DataSet {
  KeyList keys;
  KeyList non_keys;
  KeyList unseen;  // More non-keys, only for measuring the rate.
};

// 32 hexadecimal digits each: nothing can be learned of these.
KeyList RandomKeys(size_t count, uint64_t seed);
DataSet RandomSet(size_t keys, size_t non_keys, size_t unseen);
// Random keys whose scores lean towards 1, and non-keys whose scores lean towards 0.
DataSet ScoredSet(size_t keys, size_t non_keys, size_t unseen);
// Made-up words, whose letters lean one way in keys and the other in non-keys.
DataSet TextSet(size_t keys, size_t non_keys, size_t unseen);

// Non-keys of a ScoredSet, or with kBuiltIn of a TextSet, of which `share` look just like keys.
KeyList DriftedTraffic(Scoring scoring, size_t count, double share, uint64_t seed);

// Debian's word lists, by their file names in kWordListFolder.
inline constexpr const char* kWordListFolder = "/usr/share/dict/";
inline constexpr const char* kEnglishWordList = "american-english-insane";
inline constexpr std::array kForeignWordLists = {"ngerman", "french", "spanish"};

// Debian's English words against its foreign ones, 70% of which are given.
DataSet WordLists(const std::vector<std::string>& foreign_lists = {kForeignWordLists.begin(),
                                                                   kForeignWordLists.end()});

// Zipf's law, mirrored for the keys, so that keys per non-key rise from each segment to the next.
Histogram ZipfHistogram(size_t segments);
// Swaps random pairs of neighbouring segments.
void SwapNeighbours(Histogram& histogram, uint64_t swaps, Random& random);
// Counts from `least` to `most`, in no order.
Histogram RandomHistogram(size_t segments, uint64_t least, uint64_t most, Random& random);
// `size` independent draws from the distribution that `counts` describes.
std::vector<uint64_t> DrawSample(std::span<const uint64_t> counts, uint64_t size, Random& random);

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_SAMPLES_H_
