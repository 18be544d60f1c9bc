#include "core/backup/backup_filter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "core/backup/bloom_filter.h"
#include "core/backup/ribbon_layout.h"
#include "core/keys/random.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

std::vector<KeyHash> RandomHashes(uint64_t count, Random& random) {
  std::vector<KeyHash> hashes(count);
  for (KeyHash& hash : hashes) hash = {random.Next(), random.Next()};
  return hashes;
}

uint64_t CountMaybe(const BackupFilter& filter, const std::vector<KeyHash>& hashes) {
  return std::count_if(hashes.begin(), hashes.end(),
                       [&](KeyHash hash) { return filter.MayContain(hash); });
}

// Checks that every key is found. The result has been through its stored form.
std::unique_ptr<BackupFilter> Make(Backup backup, std::vector<KeyHash> hashes, double fpr) {
  std::sort(hashes.begin(), hashes.end());
  Cores cores(2);
  const std::unique_ptr<BackupBuilder> builder =
      NewBackupBuilder(backup, hashes.size(), fpr, cores);
  for (const KeyHash hash : hashes) builder->Add(hash);
  const std::unique_ptr<BackupFilter> built = builder->Finish();

  std::string bytes;
  ByteWriter writer(AppendTo(bytes));
  built->Write(writer);
  Must(writer.Finish());
  ByteReader reader(SourceOf(bytes), bytes.size());
  std::unique_ptr<BackupFilter> read = ReadBackup(built->tag(), reader);
  Must(reader.status());
  EXPECT_EQ(reader.remaining(), 0);
  EXPECT_EQ(CountMaybe(*built, hashes), hashes.size());
  EXPECT_EQ(CountMaybe(*read, hashes), hashes.size());
  return read;
}

uint64_t FalsePositives(const BackupFilter& filter, uint64_t trials, Random& random) {
  uint64_t hits = 0;
  for (uint64_t i = 0; i < trials; ++i) {
    hits += filter.MayContain({random.Next(), random.Next()}) ? 1 : 0;
  }
  return hits;
}

class Backups : public testing::TestWithParam<Backup> {};

TEST_P(Backups, HaveTheirStatedRateAtManyRatesAndSizes) {
  constexpr uint64_t kTrials = 400'000;
  Random random(20);
  for (const uint64_t keys : {1, 3, 64, 1000, 20'000, 300'000}) {
    for (const double fpr : {0.999, 0.9, 0.75, 0.5, 0.3, 0.1, 0.01, 0.0039, 1e-3, 1e-4}) {
      SCOPED_TRACE(testing::Message() << keys << " keys at " << fpr);
      const auto filter = Make(GetParam(), RandomHashes(keys, random), fpr);
      EXPECT_TRUE(MatchesRate(FalsePositives(*filter, kTrials, random), kTrials, filter->fpr()));
      EXPECT_TRUE(keys < 20'000 || std::abs(filter->fpr() / fpr - 1) < 0.05) << filter->fpr();
    }
  }
}

TEST_P(Backups, HaveNoFloorUnderTheRate) {
  Random random(21);
  const auto filter = Make(GetParam(), RandomHashes(2'000'000, random), 1e-7);
  EXPECT_TRUE(MatchesRate(FalsePositives(*filter, 40'000'000, random), 40'000'000, 1e-7));
  const auto small = Make(GetParam(), RandomHashes(5, random), 1e-9);
  EXPECT_EQ(FalsePositives(*small, 10'000'000, random), 0);
}

TEST_P(Backups, BuildAtEverySmallSizeAndAnyRate) {
  Random random(22);
  for (uint64_t keys = 0; keys < 3000; ++keys) {
    const double fpr = std::pow(1e-9, random.Fraction());
    const auto filter = Make(GetParam(), RandomHashes(keys, random), fpr);
    ASSERT_FALSE(HasFailure()) << keys << " keys at " << fpr;
    ASSERT_LE(PriceBackup(GetParam(), static_cast<double>(keys), fpr).fpr, fpr);
  }
}

TEST_P(Backups, TakeWhatTheyArePricedAt) {
  Random random(23);
  for (const double fpr : {0.8, 0.5, 0.01, 1e-9}) {
    const auto filter = Make(GetParam(), RandomHashes(500'000, random), fpr);
    const double bits = 8 * static_cast<double>(StoredBytes(*filter));
    EXPECT_NEAR(bits / PriceBackup(GetParam(), 500'000, fpr).bits, 1, 0.005);
  }
}

INSTANTIATE_TEST_SUITE_P(Kinds, Backups, testing::Values(Backup::kRibbon, Backup::kBloom));

TEST(Ribbon, BuildsAtEverySizeAroundAShardsEnd) {
  Random random(24);
  // Here the first layer, and then each later one, ends near the gap between two shards.
  for (uint64_t keys = kRibbonShardStarts - 600; keys < kRibbonShardStarts * 106 / 100;
       keys += 67) {
    Make(Backup::kRibbon, RandomHashes(keys, random), 0.25);
    ASSERT_FALSE(HasFailure()) << keys << " keys";
  }
}

TEST(Ribbon, BuildsFromHashesThatWereChosenToCollide) {
  Random random(25);
  std::vector<KeyHash> same_start = RandomHashes(300'000, random);
  std::vector<KeyHash> same_coefficients = same_start;
  for (KeyHash& hash : same_start) hash.high = ~uint64_t{0};
  for (KeyHash& hash : same_coefficients) hash.low = 0;
  for (const auto& hashes : {same_start, same_coefficients}) {
    EXPECT_TRUE(MatchesRate(FalsePositives(*Make(Backup::kRibbon, hashes, 0.01), 100'000, random),
                            100'000, 0.01));
  }
}

TEST(Ribbon, IsNearTheBoundAtAnySize) {
  Random random(26);
  for (const uint64_t keys : {1, 10, 100, 1000, 1'000'000}) {
    const auto filter = Make(Backup::kRibbon, RandomHashes(keys, random), 1.0 / 256);
    EXPECT_LE(StoredBytes(*filter), keys + keys / 200 + 32);
  }
}

TEST(IndexArithmetic, ReachesAllOfAFilterOfMoreThanTwoToThe32Bits) {
  constexpr uint64_t kBits = uint64_t{16} << 32;
  constexpr uint64_t kTrials = 160'000;
  Random random(27);
  std::array<uint64_t, 16> bloom{};
  std::array<uint64_t, 16> ribbon{};
  uint64_t odd = 0;
  for (const KeyHash hash : RandomHashes(kTrials, random)) {
    ++bloom.at(BloomPosition(hash, 5, kBits) >> 32);
    odd += BloomPosition(hash, 5, kBits) & 1;
    const uint64_t start = ScaleTo(hash.high, kBits);
    ++ribbon.at(start >> 32);
    ASSERT_EQ(RibbonSlot(start) / (kRibbonShardStarts + 64), start / kRibbonShardStarts);
  }
  EXPECT_TRUE(MatchesRate(odd, kTrials, 0.5));
  for (size_t part = 0; part < 16; ++part) {
    EXPECT_TRUE(MatchesRate(bloom[part], kTrials, 1.0 / 16));
    EXPECT_TRUE(MatchesRate(ribbon[part], kTrials, 1.0 / 16));
  }
}

}  // namespace
}  // namespace plbf
