#include <algorithm>
#include <optional>
#include <vector>

#include <gtest/gtest.h>

#include "core/filter/build_control.h"
#include "plbf/filter_info.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/requirements.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

using LiveEstimate = DaemonTest;

TEST_F(LiveEstimate, MovesWithTheTrueRateWhenTheTrafficDrifts) {
  RequireWordLists();
  const DataSet french = WordLists({"french"});
  DataSet spanish = WordLists({"spanish"});
  spanish.unseen.Append(spanish.non_keys);

  for (const double cap : {1.0, 0.5}) {
    Must(client().WaitForBuild(
        Submit("a", french, {.plan = {.max_region_fpr = cap}, .replan = Replan::kOff}).id));
    EXPECT_EQ(Must(client().GetFilter("a")).live, std::nullopt);
    std::vector<double> observed;
    for (const KeyList& traffic : {french.unseen, spanish.unseen}) {
      // Often enough for the estimate to forget what came before.
      std::vector<bool> answers;
      for (int i = 0; i < 5; ++i) answers = Ask("a", traffic);
      const double measured =
          Fraction(std::count(answers.begin(), answers.end(), true), traffic.size());
      const LiveRate live = Must(client().GetFilter("a")).live.value();
      EXPECT_EQ(live.blind_share == 0, cap < 1);
      // This traffic has no keys, so all that is blind is a false positive.
      EXPECT_NEAR(live.blind_share + (1 - live.blind_share) * live.observed_fpr, measured,
                  0.15 * measured);
      EXPECT_NEAR(Metric(R"(plbf_filter_observed_fpr{filter="a"})").value(), live.observed_fpr,
                  1e-6);
      observed.push_back(live.observed_fpr);
    }
    EXPECT_GT(observed[1], 3 * observed[0]);
  }
}

}  // namespace
}  // namespace plbf
