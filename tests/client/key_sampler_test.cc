#include "client/library/key_sampler.h"

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/expect.h"

namespace plbf::internal {
namespace {

void OfferKey(KeySampler& sampler, std::string_view key) { sampler.Offer({{&key, 1}}); }

TEST(KeySampler, FavoursNeitherRepeatedNorEarlyKeys) {
  constexpr int kKeys = 1000;
  constexpr int kRounds = 300;
  KeySampler sampler(50, /*seed=*/1);
  uint64_t of_first_tenth = 0;
  std::set<std::string> ever_sampled;
  for (int round = 0; round < kRounds; ++round) {
    for (int i = 0; i < kKeys; ++i) {
      OfferKey(sampler, std::to_string(i % (kKeys / 10)));
      OfferKey(sampler, std::to_string(i));
    }
    const std::vector<std::string> keys = sampler.Take().keys;
    ASSERT_EQ(std::set(keys.begin(), keys.end()).size(), 50);
    of_first_tenth += std::ranges::count_if(keys, [](const auto& key) { return key.size() < 3; });
    ever_sampled.insert(keys.begin(), keys.end());
  }
  EXPECT_TRUE(MatchesRate(of_first_tenth, uint64_t{50} * kRounds, 0.1));
  EXPECT_EQ(ever_sampled.size(), kKeys);
}

TEST(KeySampler, KeepsEachKeysScoreAndOnlyOneModel) {
  KeySampler sampler(10, /*seed=*/1);
  const std::vector<std::string_view> keys = {"old", "0.25", "0.75"};
  const std::vector<double> scores = {0.5, 0.25, 0.75};
  sampler.Offer(KeyBatch{keys, scores, "first"}.Slice(0, 1));
  sampler.Offer(KeyBatch{keys, scores, "second"}.Slice(1, 2));
  const SampledKeys sample = sampler.Take();
  EXPECT_EQ(sample.model_id, "second");
  ASSERT_EQ(sample.scores.size(), 2);
  for (const int i : {0, 1}) EXPECT_EQ(std::stod(sample.keys[i]), sample.scores[i]);
  EXPECT_TRUE(sampler.Take().keys.empty());
}

TEST(KeySampler, KeepsNothingWithoutCapacity) {
  KeySampler sampler(0, /*seed=*/1);
  OfferKey(sampler, "key");
  EXPECT_TRUE(sampler.Take().keys.empty());
}

}  // namespace
}  // namespace plbf::internal
