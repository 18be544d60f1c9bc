// The monitor and the replanner, called step by step in place of their threads.

#include "server/builds/replanner.h"

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <gtest/gtest.h>

#include "server/monitor/rate_monitor.h"
#include "tests/server/hooked_scratch.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

KeyList ScoredTraffic(double drifted_share, uint64_t seed, size_t count = 10'000) {
  return DriftedTraffic(Scoring::kCaller, count, drifted_share, seed);
}

class ReplannerTest : public ReplicaTest {
 protected:
  ReplannerTest() { Restart({}); }

  void Restart(FilterLimits limits) {
    parts_.reset();
    Reopen(limits);
    parts_ = std::make_unique<Parts>(*this);
  }

  BuiltFilter Built(const BuildOptions& options = {}) const {
    return Must(TryBuild(set_.keys, set_.non_keys, options));
  }
  FilterInfo Rebuild(const BuildOptions& options = {}) {
    Must(versions().Publish(*Acquire("a"), Built(options), {}, {}));
    return Info();
  }
  FilterInfo Info() const { return Must(filters().Get("a"))->Describe(); }

  // Queries, measures, and re-plans if that is called for. Returns the rate of the queries.
  double Serve(const KeyList& traffic) {
    const double rate = Fraction(CountMaybe("a", traffic), traffic.size());
    parts_->monitor.MeasureNow(*Must(filters().Get("a")), {});
    parts_->replanner.ScanFilters({});
    EXPECT_EQ(CountMaybe("a", set_.keys), set_.keys.size());
    parts_->monitor.MeasureNow(*Must(filters().Get("a")), {});
    return rate;
  }

  // On a tenth of drifted traffic, without sampling it.
  static double RateOnDrift(const Replica& replica) {
    const FilterState state = Must(replica.filters().Get("a"))->state();
    return Fraction(plbf::CountMaybe(Must(state.serving)->filter().snapshot(),
                                     ScoredTraffic(0.1, /*seed=*/99, 50'000)),
                    50'000);
  }

  Replanner& replanner() { return parts_->replanner; }
  Compactor& compactor() { return parts_->compactor; }
  const DataSet& set() const { return set_; }

 private:
  struct Parts {
    explicit Parts(ReplannerTest& test)
        : monitor(test.NewMonitor()),
          compactor(test.NewCompactor()),
          replanner(test.replica(), compactor) {}

    RateMonitor monitor;
    Compactor compactor;
    Replanner replanner;
  };

  const DataSet set_ = ScoredSet(20'000, 100'000, 0);
  std::unique_ptr<Parts> parts_;
};

// The target, with 10% and then the sampling error of RateOnDrift() added.
constexpr double kBackAtTarget = 0.0125;

TEST_F(ReplannerTest, LeavesTrafficLikeTheSampleAloneButSeesDriftAfterMuchOfIt) {
  Rebuild();
  for (uint64_t seed = 1; seed < 20; ++seed) Serve(ScoredTraffic(0, seed, 30'000));
  EXPECT_EQ(Info().replan_count, 0);
  EXPECT_EQ(Info().measured_non_keys, 131'072);
  EXPECT_NEAR(Info().measured_fpr.value(), 0.01, 0.0015);

  EXPECT_GT(Serve(ScoredTraffic(0.1, /*seed=*/50)), 0.04);
  EXPECT_EQ(Info().replan_count, 1);
  EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);
}

TEST_F(ReplannerTest, DoesNotFlapBetweenTwoKindsOfTraffic) {
  Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  const FilterInfo corrected = Info();
  for (uint64_t seed = 2; seed < 12; ++seed) {
    EXPECT_LT(Serve(ScoredTraffic(seed % 2 == 0 ? 0 : 0.1, seed)), 0.015);
  }
  EXPECT_EQ(Info().replan_count, 1);
  EXPECT_EQ(Info().size_bytes, corrected.size_bytes);
}

TEST_F(ReplannerTest, KeepsItsCorrectionThroughACompactionAndAPowerCut) {
  Rebuild();
  EXPECT_GT(RateOnDrift(replica()), 0.04);
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  Add("a", ScoredTraffic(1, /*seed=*/2, 100));
  Must(compactor().CompactNow("a", {}));
  AfterPowerCut([](const Replica& restarted, const ScratchFolder& /*remains*/) {
    EXPECT_LT(RateOnDrift(restarted), kBackAtTarget);
    EXPECT_EQ(Must(restarted.filters().Get("a"))->Describe().replan_count, 1);
  });
}

TEST_F(ReplannerTest, StartsEveryLaterBuildCautiouslyUntilTheTrafficIsLikeTheSampleAgain) {
  const FilterInfo first = Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  const FilterInfo corrected = Info();
  for (int night = 0; night < 2; ++night) {
    EXPECT_TRUE(Rebuild().cautious);
    EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);
  }
  Serve(ScoredTraffic(0.1, /*seed=*/2));
  EXPECT_FALSE(Info().cautious);
  EXPECT_NEAR(Info().size_bytes, corrected.size_bytes, 0.05 * corrected.size_bytes);
  EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);

  // By chance, a sample of good traffic may be slightly over the target. That costs another night.
  uint64_t nights = 0;
  while (Rebuild().cautious) {
    ASSERT_LT(++nights, 5);
    Serve(ScoredTraffic(0, /*seed=*/10 + nights));
    EXPECT_LT(Info().size_bytes, 1.15 * first.size_bytes);
  }
  EXPECT_GT(nights, 0);
  EXPECT_EQ(Info().size_bytes, first.size_bytes);
}

TEST_F(ReplannerTest, MakesABuildCautiousIfTheDriftIsFoundWhileItRuns) {
  Rebuild();
  const LeaseHandle lease = Acquire("a");
  BuiltFilter built = Built();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  Must(versions().Publish(*lease, std::move(built), {}, {}));
  EXPECT_TRUE(Info().cautious);
}

TEST_F(ReplannerTest, MakesABuildCautiousIfTheDriftIsFoundWhileItIsBeingStored) {
  Rebuild();
  std::function<void()> at_next_read;
  const auto before_read = [&] {
    if (at_next_read) std::exchange(at_next_read, nullptr)();
  };
  const BuildControl control = {
      .new_scratch = [&] { return std::make_unique<HookedScratch>(before_read); }};
  BuiltFilter built = Must(TryBuild(set().keys, set().non_keys, {}, control));
  at_next_read = [&] {
    Serve(ScoredTraffic(0.1, /*seed=*/1));
    EXPECT_EQ(Info().replan_count, 1);
  };
  Must(versions().Publish(*Acquire("a"), std::move(built), {}, control));
  EXPECT_EQ(Info().version, 2);
  EXPECT_TRUE(Info().cautious);
  EXPECT_EQ(CountMaybe("a", set().keys), set().keys.size());
  EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);
}

TEST_F(ReplannerTest, MakesABuildCautiousIfTheDriftIsMeasuredButNotYetCorrected) {
  Rebuild();
  Serve(ScoredTraffic(1, /*seed=*/1, 500));
  EXPECT_TRUE(Rebuild().cautious);
}

TEST_F(ReplannerTest, RollsBackToNoPlanThatMissesTheTarget) {
  Rebuild();
  Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  const FilterInfo corrected = Info();

  EXPECT_TRUE(Must(Activate("a", 1)).cautious);
  EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);
  const FilterInfo back = Must(Activate("a", 2));
  EXPECT_EQ(back.size_bytes, corrected.size_bytes);
  EXPECT_EQ(back.replan_count, 1);
}

TEST_F(ReplannerTest, RollsBackToNoOutdatedPlanIfAnotherRollbackWasFirst) {
  for (int i = 0; i < 3; ++i) Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  std::vector<uint64_t> prepared;
  const auto make_cautious = [&](const VersionMetadata& version) {
    prepared.push_back(version.version());
    return prepared.size() == 1 ? Activate("a", 0).status()
                                : replanner().MakeCautious("a", version, {});
  };
  EXPECT_TRUE(Must(versions().Activate("a", 0, make_cautious, {})).cautious);
  EXPECT_EQ(prepared, std::vector<uint64_t>({2, 1}));
}

TEST_F(ReplannerTest, OnlyMeasuresIfItIsSwitchedOff) {
  Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  EXPECT_FALSE(Rebuild({.replan = Replan::kOff}).cautious);
  Restart({});
  const double rate = Serve(ScoredTraffic(1, /*seed=*/2));
  EXPECT_GT(rate, 0.3);
  EXPECT_NEAR(Info().measured_fpr.value(), rate, 0.01);
  EXPECT_EQ(Info().replan_count, 0);
  EXPECT_TRUE(Rebuild().cautious);
}

TEST_F(ReplannerTest, StaysWithinTheMemoryLimitAndSaysWhy) {
  const FilterInfo built = Rebuild();
  Restart({.max_memory_bytes = built.size_bytes + 100});
  Serve(ScoredTraffic(1, /*seed=*/1));
  EXPECT_EQ(Info().size_bytes, built.size_bytes);
  EXPECT_TRUE(Mentions(Info().rate_warning, "--max-filter-memory"));
}

TEST_F(ReplannerTest, LetsBuildsAndRollbacksThroughIfCautionWouldPassTheMemoryLimit) {
  Rebuild();
  Rebuild();
  Serve(ScoredTraffic(0.1, /*seed=*/1));
  Restart({.max_memory_bytes = Info().size_bytes + 100});
  EXPECT_FALSE(Must(Activate("a", 1)).cautious);
  EXPECT_FALSE(Rebuild().cautious);
  Restart({});
  EXPECT_TRUE(Rebuild().cautious);
}

TEST_F(ReplannerTest, CorrectsQuietTrafficFromASmallSample) {
  Rebuild();
  Serve(ScoredTraffic(1, /*seed=*/1, 150));
  WaitUntil("a re-plan", [&] { return replanner().ScanFilters({}), Info().replan_count == 1; });
  EXPECT_LT(RateOnDrift(replica()), kBackAtTarget);
}

}  // namespace
}  // namespace plbf
