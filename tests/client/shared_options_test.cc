#include "client/cli/shared_options.h"

#include <gtest/gtest.h>

namespace plbf {
namespace {

TEST(Sizes, TakeUnits) {
  EXPECT_EQ(ParseSize("50000"), 50'000);
  EXPECT_EQ(ParseSize("2MiB"), 2 << 20);
  EXPECT_EQ(ParseSize("1.5 k"), 1536);
  EXPECT_EQ(ParseSize("3MB"), 3'000'000);
  for (const char* wrong : {"", "MiB", "-1", "-1k", "1.5", "2 bits", "99999999PiB"}) {
    EXPECT_EQ(ParseSize(wrong), std::nullopt) << wrong;
  }
}

TEST(Positions, AreOneWordOfFiveNumbers) {
  EXPECT_EQ(FormatPosition({1, 2}), "1.2.0.0.0");
  EXPECT_EQ(ParsePosition(FormatPosition({1, 2, 3, 4, 5})), Position({1, 2, 3, 4, 5}));
  EXPECT_EQ(ParsePosition("1.2.3"), Position({1, 2, 3}));  // As a script may have stored it.
  for (const char* word : {"1.2", "1.2.3.4.5.6", "1.2.x"})
    EXPECT_EQ(ParsePosition(word), std::nullopt);
}

}  // namespace
}  // namespace plbf
