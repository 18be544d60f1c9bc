#include <algorithm>
#include <string>
#include <vector>

#include "core/model/features.h"
#include "core/model/key_sample.h"
#include "core/model/ngram_model.h"
#include "core/model/trainer.h"
#include "core/model/weight_code.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

std::vector<int8_t> RandomWeights(double density, Random& random) {
  std::vector<int8_t> weights(kModelWeights);
  for (int8_t& weight : weights) {
    if (random.Fraction() >= density) continue;
    weight = static_cast<int8_t>(static_cast<int>(random.Below(2 * kMaxWeight + 1)) - kMaxWeight);
  }
  return weights;
}

// Stored filters depend on these sums. If this fails, they give false negatives.
TEST(Model, ScoresAreFixedByTheFormat) {
  Random random(30);
  const std::vector<int8_t> weights = RandomWeights(1, random);
  std::string every_byte;
  for (int byte = 0; byte < 256; ++byte) every_byte += static_cast<char>(byte);
  const std::vector<std::string> keys = {"", "a", "Example-42.org/x?y=1", every_byte,
                                         every_byte.substr(100)};
  std::vector<int32_t> sums(keys.size());
  std::transform(keys.begin(), keys.end(), sums.begin(),
                 [&](const std::string& key) { return NgramModel::Sum(weights, key); });
  EXPECT_EQ(sums, (std::vector<int32_t>{-52, 34, 143, 124, -1860}));
}

TEST(Model, SpreadsSumsOverNoMoreSegmentsThanAllowed) {
  for (const uint32_t allowed : {1, 2, 7, 1000}) {
    const NgramModel model(std::vector<int8_t>(kModelWeights), -100, 300, allowed);
    EXPECT_LE(model.segments(), allowed);
    EXPECT_EQ(model.SegmentOfSum(-5000), 0);
    EXPECT_EQ(model.SegmentOfSum(300), model.segments() - 1);
    EXPECT_EQ(model.SegmentOfSum(5000), model.segments() - 1);
  }
}

TEST(WeightCode, KeepsWeightsOfAnyDensityInFewBits) {
  Random random(31);
  for (const double density : {0.0, 0.0001, 0.01, 0.5, 1.0}) {
    const std::vector<int8_t> weights = RandomWeights(density, random);
    std::string bytes;
    ByteWriter writer(AppendTo(bytes));
    WriteWeights(weights, writer);
    Must(writer.Finish());
    ByteReader reader(SourceOf(bytes), bytes.size());
    EXPECT_EQ(ReadWeights(reader), weights);
    EXPECT_TRUE(reader.status().ok());
    EXPECT_LE(bytes.size(), 16 + 2 * density * kModelWeights);
  }
}

std::vector<std::string> SampleOf(const std::vector<std::string>& stream, double& coverage) {
  KeySample sample(/*max_bytes=*/32'000);
  for (const std::string& key : stream) sample.Offer(HashKey(key), key);
  sample.Close();
  coverage = sample.coverage();
  const std::vector<std::string_view> keys = sample.keys();
  return {keys.begin(), keys.end()};
}

TEST(KeySample, IsBoundedAndIgnoresOrderAndRepeats) {
  const std::vector<std::string> keys = RandomKeys(50'000, 32).keys();
  std::vector<std::string> muddled(keys.rbegin(), keys.rend());
  muddled.insert(muddled.end(), keys.begin(), keys.begin() + 20'000);
  double coverage = 0;
  const std::vector<std::string> sample = SampleOf(keys, coverage);
  EXPECT_EQ(sample.size(), 1000);
  EXPECT_NEAR(coverage, 0.02, 0.002);
  EXPECT_EQ(SampleOf(muddled, coverage), sample);
  EXPECT_EQ(SampleOf({"a", "b", "a"}, coverage).size(), 2);
  EXPECT_EQ(coverage, 1);
}

TEST(Trainer, KeepsFewerWeightsAtAHigherPriceAndStillSeparates) {
  const DataSet set = TextSet(5000, 5000, 5000);
  Trainer trainer(set.keys.batch().keys, set.non_keys.batch().keys, {});
  const std::vector<int8_t> cheap = trainer.FitAtPrice(0.25);
  const std::vector<int8_t> dear = trainer.FitAtPrice(2);
  EXPECT_GT(std::count(dear.begin(), dear.end(), 0), std::count(cheap.begin(), cheap.end(), 0));
  int ordered = 0;
  for (size_t i = 0; i < 5000; ++i) {
    const int32_t key = NgramModel::Sum(dear, set.keys.keys()[i]);
    ordered += key > NgramModel::Sum(dear, set.unseen.keys()[i]) ? 1 : 0;
  }
  EXPECT_GT(ordered, 4500);
}

}  // namespace
}  // namespace plbf
