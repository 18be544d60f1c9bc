#include "server/writes/kept_versions.h"

#include <cmath>
#include <cstdint>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "plbf/build.h"
#include "server/store/metadata.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

class KeptVersions : public testing::Test {
 protected:
  using Numbers = std::vector<uint64_t>;

  // As in VersionManager, a refused edit is discarded.
  absl::Status Append(uint64_t keys, const ShrinkOptions& options = {}) {
    FilterMetadata edited = filter;
    VersionMetadata version;
    version.set_key_count(keys);
    edited.set_id(1);
    absl::Status status = AppendVersion(version, {options}, edited);
    if (status.ok()) filter = edited;
    return status;
  }

  void AppendAll(const Numbers& key_counts) {
    for (const uint64_t keys : key_counts) Must(Append(keys));
  }

  Numbers Kept() const {
    Numbers numbers;
    for (const VersionMetadata& version : filter.versions()) numbers.push_back(version.version());
    return numbers;
  }

  FilterMetadata filter;
};

TEST_F(KeptVersions, NeedHalfOfTheKeysByDefault) {
  AppendAll({1000, 500});
  EXPECT_TRUE(FailsWith(Append(249), absl::StatusCode::kFailedPrecondition,
                        "50% of the serving version's 500"));
  Must(Append(0, {.accept_shrink = true}));
  EXPECT_EQ(LastFullVersion(filter).version(), 3);
}

TEST_F(KeptVersions, CountAsShrunkIfOnlyALoweredMinimumLetThemIn) {
  AppendAll({1000, 1000});
  Must(Append(499, {.min_keys = 0}));
  EXPECT_EQ(LastFullVersion(filter).version(), 2);
  AppendAll({499});
  EXPECT_EQ(LastFullVersion(filter).version(), 4);
}

TEST_F(KeptVersions, IncludeTheOneThatWasRolledBackTo) {
  AppendAll({1000, 1000, 1'000'000});
  filter.set_serving_version(1);
  AppendAll({1000});
  EXPECT_EQ(Kept(), (Numbers{1, 3, 4}));
}

TEST_F(KeptVersions, MeetTheRememberedMinimumsUntilTheyAreCleared) {
  const auto is_refused = [](const absl::Status& status) {
    return FailsWith(status, absl::StatusCode::kFailedPrecondition, "--min-keys");
  };
  EXPECT_TRUE(is_refused(Append(99, {.min_keys = 100})));
  Must(Append(100, {.min_keys = 100}));
  EXPECT_TRUE(is_refused(Append(99)));
  EXPECT_TRUE(is_refused(Append(99, {.accept_shrink = true})));

  Must(Append(70, {.min_keys_percent = 70}));
  EXPECT_TRUE(is_refused(Append(48)));
  Must(Append(49));
  Must(Append(10, {.accept_shrink = true}));
  EXPECT_TRUE(is_refused(Append(6)));

  Must(Append(0, {.min_keys = 0}));
  EXPECT_EQ(filter.min_keys_percent(), 0);
}

TEST(ShrinkOptions, HaveAPercentageFromZeroToAHundred) {
  for (const double percent : {-1.0, 100.5, std::nan("")})
    EXPECT_TRUE(IsInvalid(ValidateShrinkOptions({.min_keys_percent = percent}), "from 0 to 100"));
}

}  // namespace
}  // namespace plbf
