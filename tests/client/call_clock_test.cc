#include "client/library/call_clock.h"

#include <chrono>

#include <gtest/gtest.h>

namespace plbf::internal {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

constexpr CallClock::Clock::time_point kSent(std::chrono::hours(1));

TEST(CallClock, DoesNotMistakeALongBacklogForDrift) {
  CallClock clock(kSent);
  for (int second = 0; second < 7200; ++second) {
    const auto written = kSent + seconds(second);
    ASSERT_EQ(clock.ToLocalTime(second, written + seconds(3)), written) << second;
  }
}

TEST(CallClock, PlacesALaggingReplicaBeforeTheCall) {
  CallClock clock(kSent);
  EXPECT_EQ(clock.ToLocalTime(-60, kSent + seconds(1)), kSent - seconds(60));
  EXPECT_EQ(clock.ToLocalTime(2, kSent + seconds(3)), kSent + seconds(2));
}

TEST(CallClock, KeepsTheCorrectionForAFastServerClock) {
  CallClock clock(kSent);
  EXPECT_EQ(clock.ToLocalTime(1001, kSent + seconds(1000)), kSent + seconds(1000));
  EXPECT_EQ(clock.ToLocalTime(1002, kSent + seconds(1010)), kSent + seconds(1001));
}

TEST(CallClock, KeepsACallWhoseDelaysPass) {
  CallClock clock(kSent);
  for (int second = 0; second < 7200; ++second) {
    const milliseconds delay(second % 100 == 0 ? 1 : 900);
    clock.ToLocalTime(second, kSent + seconds(second) + delay);
    ASSERT_FALSE(clock.NeedsNewCall()) << second;
  }
}

TEST(CallClock, AsksForANewCallBeforeASlowServerClockCostsHalfASecond) {
  constexpr double kServerRate = 1 - 1e-4;
  CallClock clock(kSent);
  for (int second = 0; !clock.NeedsNewCall(); ++second) {
    ASSERT_LT(second, 7200) << "the clock never asked for a new call";
    const auto now = kSent + seconds(second);
    ASSERT_LT(now - clock.ToLocalTime(kServerRate * second, now), milliseconds(500)) << second;
  }
}

}  // namespace
}  // namespace plbf::internal
