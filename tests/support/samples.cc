#include "tests/support/samples.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <functional>
#include <iterator>
#include <numeric>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

namespace plbf {
namespace {

std::string RandomKey(Random& random) {
  const uint64_t high = random.Next();
  return fmt::format("{:016x}{:016x}", high, random.Next());
}

DataSet Generate(size_t keys, size_t non_keys, size_t unseen,
                 const std::function<void(KeyList&, bool is_key, Random&)>& add) {
  DataSet set;
  Random random(/*seed=*/2024);
  for (size_t i = 0; i < keys; ++i) add(set.keys, true, random);
  for (size_t i = 0; i < non_keys; ++i) add(set.non_keys, false, random);
  for (size_t i = 0; i < unseen; ++i) add(set.unseen, false, random);
  return set;
}

void AddScored(KeyList& list, bool like_a_key, Random& random) {
  const double high = std::pow(random.Fraction(), 0.25);
  list.Add(RandomKey(random), like_a_key ? high : 1 - high);
}

void AddWord(KeyList& list, bool like_a_key, Random& random) {
  std::string word(14 + random.Below(6), ' ');
  for (char& letter : word) {
    const auto early = static_cast<int>(16 * std::pow(random.Fraction(), 1.4));
    letter = static_cast<char>(like_a_key ? 'a' + early : 'p' - early);
  }
  list.Add(word);
}

// Sorted, and each word once.
std::vector<std::string> ReadWords(const std::vector<std::string>& lists) {
  std::vector<std::string> words;
  for (const std::string& list : lists) {
    std::ifstream file(kWordListFolder + list);
    if (!file) throw std::runtime_error("the word list " + list + " is not installed");
    for (std::string word; std::getline(file, word);) words.push_back(word);
  }
  std::stable_sort(words.begin(), words.end());  // Fast, because the lists are nearly sorted.
  words.erase(std::unique(words.begin(), words.end()), words.end());
  return words;
}

}  // namespace

void KeyList::Add(std::string key, std::optional<double> score) {
  keys_.push_back(std::move(key));
  if (score) scores_.push_back(*score);
}

void KeyList::Append(const KeyList& other) {
  keys_.insert(keys_.end(), other.keys_.begin(), other.keys_.end());
  scores_.insert(scores_.end(), other.scores_.begin(), other.scores_.end());
}

KeyList KeyList::Slice(size_t begin, size_t end) const {
  KeyList slice;
  slice.keys_.assign(keys_.begin() + begin, keys_.begin() + end);
  if (!scores_.empty()) slice.scores_.assign(scores_.begin() + begin, scores_.begin() + end);
  return slice;
}

KeyBatch KeyList::batch() const {
  views_.assign(keys_.begin(), keys_.end());
  return {views_, scores_};
}

std::string KeyList::AsFile() const {
  std::string text = scores_.empty() ? "" : "key,score\n";
  for (size_t i = 0; i < keys_.size(); ++i) {
    text += scores_.empty() ? keys_[i] + "\n" : fmt::format("{},{}\n", keys_[i], scores_[i]);
  }
  return text;
}

KeyList RandomKeys(size_t count, uint64_t seed) {
  KeyList keys;
  Random random(seed);
  for (size_t i = 0; i < count; ++i) keys.Add(RandomKey(random));
  return keys;
}

DataSet RandomSet(size_t keys, size_t non_keys, size_t unseen) {
  return Generate(keys, non_keys, unseen, [](KeyList& list, bool /*is_key*/, Random& random) {
    list.Add(RandomKey(random));
  });
}

DataSet ScoredSet(size_t keys, size_t non_keys, size_t unseen) {
  return Generate(keys, non_keys, unseen, AddScored);
}

DataSet TextSet(size_t keys, size_t non_keys, size_t unseen) {
  return Generate(keys, non_keys, unseen, AddWord);
}

KeyList DriftedTraffic(Scoring scoring, size_t count, double share, uint64_t seed) {
  KeyList traffic;
  Random random(seed);
  for (size_t i = 0; i < count; ++i) {
    (scoring == Scoring::kCaller ? AddScored : AddWord)(traffic, random.Fraction() < share, random);
  }
  return traffic;
}

DataSet WordLists(const std::vector<std::string>& foreign_lists) {
  const std::vector<std::string> english = ReadWords({kEnglishWordList});
  const std::vector<std::string> all_foreign = ReadWords(foreign_lists);
  std::vector<std::string> foreign;
  std::set_difference(all_foreign.begin(), all_foreign.end(), english.begin(), english.end(),
                      std::back_inserter(foreign));
  DataSet set;
  for (const std::string& word : english) set.keys.Add(word);
  Random random(/*seed=*/70);
  for (const std::string& word : foreign) {
    (random.Fraction() < 0.7 ? set.non_keys : set.unseen).Add(word);
  }
  return set;
}

Histogram ZipfHistogram(size_t segments) {
  constexpr uint64_t kLeast = 1000;
  Histogram histogram;
  for (size_t i = 0; i < segments; ++i) {
    histogram.keys.push_back(kLeast * segments / (segments - i));
    histogram.non_keys.push_back(kLeast * segments / (i + 1));
  }
  return histogram;
}

void SwapNeighbours(Histogram& histogram, uint64_t swaps, Random& random) {
  for (uint64_t swap = 0; swap < swaps; ++swap) {
    const uint64_t i = random.Below(histogram.keys.size() - 1);
    std::swap(histogram.keys[i], histogram.keys[i + 1]);
    std::swap(histogram.non_keys[i], histogram.non_keys[i + 1]);
  }
}

Histogram RandomHistogram(size_t segments, uint64_t least, uint64_t most, Random& random) {
  Histogram histogram;
  for (size_t i = 0; i < segments; ++i) {
    histogram.keys.push_back(least + random.Below(most - least + 1));
    histogram.non_keys.push_back(least + random.Below(most - least + 1));
  }
  return histogram;
}

std::vector<uint64_t> DrawSample(std::span<const uint64_t> counts, uint64_t size, Random& random) {
  std::vector<uint64_t> ends(counts.size());
  std::partial_sum(counts.begin(), counts.end(), ends.begin());
  std::vector<uint64_t> sample(counts.size());
  for (uint64_t i = 0; i < size; ++i) {
    ++sample[std::upper_bound(ends.begin(), ends.end(), random.Below(ends.back())) - ends.begin()];
  }
  return sample;
}

}  // namespace plbf
