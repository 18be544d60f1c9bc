#include "tests/server/simulation/simulation.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <string>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include "core/parallel/priority.h"
#include "tests/support/environment.h"

namespace plbf {
namespace {

constexpr int kSteps = 300;

class SimulatedCluster : public testing::Test {
 protected:
  // Work at low priority would wait for every other test on the machine.
  SimulatedCluster() {
    build_priority = Priority::kNormal;
    spdlog::set_level(spdlog::level::off);
  }
};

TEST_F(SimulatedCluster, ReplicasAgreeAndKeepEveryAcknowledgedWrite) {
  const uint64_t first = NumberFromEnvironment("PLBF_SEED", 1);
  const uint64_t seeds = NumberFromEnvironment("PLBF_SEEDS", 12);
  std::map<std::string, int> counts;
  for (uint64_t seed = first; seed < first + seeds && !HasFailure(); ++seed) {
    Simulation simulation(seed);
    EXPECT_NO_THROW(simulation.Run(kSteps));
    for (const auto& [what, count] : simulation.counts()) counts[what] += count;
    const std::span trace(simulation.trace());
    ASSERT_FALSE(HasFailure()) << fmt::format(
        "The last steps were:\n{}\nTo repeat this, run the test with PLBF_SEED={} PLBF_SEEDS=1",
        fmt::join(trace.last(std::min<size_t>(trace.size(), 40)), "\n"), seed);
  }
  fmt::print("{}\n", fmt::join(counts, "\n"));
  if (seeds < 10) return;
  // A simulation in which nothing succeeds would pass too.
  for (const char* what : {"add",
                           "remove",
                           "add with details",
                           "remove from a source",
                           "sweep",
                           "checked expired key",
                           "allow",
                           "disallow",
                           "refuted false positive",
                           "checked a replaced snapshot exactly",
                           "publish build",
                           "cancel build",
                           "compact",
                           "re-plan",
                           "shrunk",
                           "roll back",
                           "drop",
                           "conflict",
                           "restored checkpoint",
                           "power cut",
                           "lost disk",
                           "late event",
                           "event stored again later",
                           "checked key",
                           "checked a replaced snapshot",
                           "resync after a proof",
                           "resync after a short log",
                           "checked lost write"}) {
    EXPECT_GT(counts[what], 0) << what;
  }
}

TEST_F(SimulatedCluster, ASeedRepeatsItsRun) {
  const uint64_t seed = NumberFromEnvironment("PLBF_SEED", 1);
  Simulation first(seed);
  Simulation second(seed);
  first.Run(kSteps);
  second.Run(kSteps);
  EXPECT_EQ(first.trace(), second.trace());
}

}  // namespace

}  // namespace plbf
