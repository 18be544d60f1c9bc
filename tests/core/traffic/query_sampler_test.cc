#include "core/traffic/query_sampler.h"

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/expect.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr SampleSource kSource = {.filter_id = 1, .version = 1};
constexpr SampleSource kSourceWithText = {.filter_id = 1, .version = 1, .keeps_text = true};

void OfferTo(QuerySampler& sampler, const KeyList& keys, SampleSource source = kSource) {
  std::vector<KeyHash> hashes;
  for (const std::string& key : keys.keys()) hashes.push_back(HashKey(key));
  sampler.Offer(source, {.by_caller = !keys.scores().empty()}, {}, keys.batch(), hashes);
}

TEST(QuerySampler, KeepsHashesAndScoresInOrderAndNoRawKey) {
  const KeyList keys = ScoredSet(50, 0, 0).keys;
  QuerySampler sampler;
  OfferTo(sampler, keys);
  OfferTo(sampler, keys.Slice(10, 20));
  const QuerySample sample = sampler.Take();
  ASSERT_EQ(sample.records.size(), keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    EXPECT_EQ(sample.records[i], (Record{HashKey(keys.keys()[i]), keys.scores()[i]}));
  }
  EXPECT_TRUE(sample.texts.empty());
  EXPECT_TRUE(sampler.empty());
}

TEST(QuerySampler, IsBoundedAndFavoursNeitherRepeatedNorEarlyKeys) {
  const KeyList hot = RandomKeys(20'000, 1);
  QuerySampler sampler;

  for (uint64_t round = 0; round < 10; ++round) {
    OfferTo(sampler, hot, kSourceWithText);
    OfferTo(sampler, RandomKeys(18'000, 2 + round), kSourceWithText);
  }
  const QuerySample sample = sampler.Take();
  EXPECT_LE(sample.records.size(), QuerySampler::kMaxCapacity);
  EXPECT_GE(sample.records.size(), QuerySampler::kMaxCapacity / 2);
  ASSERT_EQ(sample.texts.size(), sample.records.size());
  const std::set<std::string> repeated(hot.keys().begin(), hot.keys().end());
  uint64_t sampled_repeats = 0;
  for (size_t i = 0; i < sample.texts.size(); ++i) {
    EXPECT_EQ(HashKey(sample.texts[i]), sample.records[i].hash);
    sampled_repeats += repeated.count(sample.texts[i]);
  }
  EXPECT_TRUE(MatchesRate(sampled_repeats, sample.records.size(), 0.1));
}

TEST(QuerySampler, SharesABudgetAmongBusyFiltersAndLeavesAllOfItToASingleOne) {
  const KeyList keys = RandomKeys(10'000, 1);
  std::vector<QuerySampler> samplers(400);
  for (int round = 0; round < 3; ++round) {
    for (QuerySampler& sampler : samplers) {
      sampler.Take();
      OfferTo(sampler, keys);
    }
  }
  size_t total = 0;
  for (QuerySampler& sampler : samplers) total += sampler.Take().records.size();
  EXPECT_LE(total, QuerySampler::kSharedBudget + samplers.size() * QuerySampler::kMinCapacity);
  EXPECT_GE(total, QuerySampler::kSharedBudget / 4);
  OfferTo(samplers.back(), keys, kSourceWithText);
  EXPECT_GT(samplers.back().Take().records.size(), 9900);
}

TEST(QuerySampler, DiscardsTheKeysOfAnotherVersion) {
  QuerySampler sampler;
  OfferTo(sampler, RandomKeys(30, 1), kSourceWithText);
  OfferTo(sampler, RandomKeys(10, 1), {.filter_id = 1, .version = 2});
  const QuerySample sample = sampler.Take();
  EXPECT_EQ(sample.source.version, 2);
  EXPECT_EQ(sample.records.size(), 10);
  EXPECT_TRUE(sample.texts.empty());
}

}  // namespace

}  // namespace plbf
