#include "client/library/query_coalescer.h"

#include <algorithm>
#include <future>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include "core/parallel/mutex.h"
#include "tests/support/must.h"
#include "tests/support/wait_until.h"

namespace plbf::internal {
namespace {

// The key "slow" holds its call until Release(). A key that begins with "in" gets maybe.
class Coalescing : public testing::Test {
 protected:
  using Calls = std::multiset<std::string>;  // Each is its keys, in their order.
  using Result = std::future<absl::StatusOr<bool>>;

  // Returns once the key is in a call. `failure` ends every call that this caller makes.
  Result Start(const std::string& key, const QueryOptions& options = {},
               const absl::Status& failure = absl::OkStatus(),
               std::optional<double> score = std::nullopt) {
    const size_t before = coalescer_.waiting_keys();
    Result result = std::async(std::launch::async, [=, this] {
      return coalescer_.Ask("a", key, score, options,
                            [&](auto keys, auto /*scores*/) { return Answer(keys, failure); });
    });
    WaitUntil("the key join a call", [&] {
      return coalescer_.waiting_keys() > before ||
             result.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    return result;
  }

  // Returns once that call has been sent.
  void StartSlowCall() {
    slow_ = Start("slow");
    WaitUntil("the call", [&] { return calls().contains("slow"); });
  }

  void Release() {
    release_.set_value();
    EXPECT_FALSE(Must(slow_.get()));
  }

  Calls calls() const {
    const MutexLock lock(mutex_);
    return calls_;
  }

 private:
  absl::StatusOr<Answers> Answer(std::span<const std::string_view> keys,
                                 const absl::Status& failure) {
    std::string call;
    Answers answers;
    for (const std::string_view key : keys) {
      call.append(call.empty() ? "" : " ").append(key);
      answers.maybe.push_back(key.starts_with("in"));
    }
    MutexLock lock(mutex_);
    calls_.insert(call);
    lock.unlock();
    if (call == "slow") released_.wait();
    if (std::ranges::count(keys, "damaged") > 0) return absl::DataLossError("damaged");
    if (!failure.ok()) return failure;
    return answers;
  }

  QueryCoalescer coalescer_;
  std::promise<void> release_;
  const std::shared_future<void> released_ = release_.get_future();
  mutable Mutex mutex_;
  Calls calls_ PLBF_GUARDED_BY(mutex_);
  Result slow_;
};

TEST_F(Coalescing, GathersCallersThatArriveDuringACall) {
  StartSlowCall();
  Result first = Start("out");
  Result second = Start("in");
  Release();
  EXPECT_FALSE(Must(first.get()));
  EXPECT_TRUE(Must(second.get()));
  EXPECT_TRUE(Must(Start("in alone").get()));
  EXPECT_EQ(calls(), (Calls{"slow", "out in", "in alone"}));
}

TEST_F(Coalescing, KeepsCallersWithOtherOptionsApart) {
  StartSlowCall();
  for (const QueryOptions& options :
       {QueryOptions{.model_id = "m"}, {.min_position = {.offset = 1}}, {.exact = true}}) {
    EXPECT_TRUE(Must(Start("in", options).get()));
  }
  EXPECT_TRUE(Must(Start("in", {}, absl::OkStatus(), /*score=*/0.5).get()));
  Release();
}

TEST_F(Coalescing, GivesAFailureOfOneKeyOnlyToItsCaller) {
  StartSlowCall();
  Result innocent = Start("in");
  Result damaged = Start("damaged");
  Release();
  EXPECT_TRUE(Must(innocent.get()));
  EXPECT_TRUE(absl::IsDataLoss(damaged.get().status()));
}

TEST_F(Coalescing, DoesNotEndACallerAtAnotherCallersDeadline) {
  StartSlowCall();
  Result earlier = Start("out", {}, absl::DeadlineExceededError("late"));
  Result later = Start("in");
  Release();
  EXPECT_TRUE(absl::IsDeadlineExceeded(earlier.get().status()));
  EXPECT_TRUE(Must(later.get()));
  EXPECT_EQ(calls(), (Calls{"slow", "out in", "in"}));
}

TEST_F(Coalescing, DoesNotRepeatACallThatFailedForAll) {
  StartSlowCall();
  Result first = Start("out", {}, absl::NotFoundError("no filter"));
  Result second = Start("in");
  Release();
  EXPECT_TRUE(absl::IsNotFound(first.get().status()));
  EXPECT_TRUE(absl::IsNotFound(second.get().status()));
  EXPECT_EQ(calls(), (Calls{"slow", "out in"}));
}

}  // namespace
}  // namespace plbf::internal
