#include <algorithm>
#include <fstream>
#include <string>
#include <tuple>

#include <nlohmann/json.hpp>

#include "client/input/histogram_file.h"
#include "core/plan/planner.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/paths.h"

namespace plbf {
namespace {

// The parameters are an algorithm and the name of a histogram.
class ReferencePlans : public testing::TestWithParam<std::tuple<Algorithm, std::string>> {};

TEST_P(ReferencePlans, CostWhatTheAuthorsCodeFinds) {
  const auto& [algorithm, name] = GetParam();
  const std::string folder = SourcePath("tests/data/histograms/");
  std::ifstream file(folder + "expected.jsonl");
  int compared = 0;
  for (std::string line; std::getline(file, line);) {
    const nlohmann::json expected = nlohmann::json::parse(line);
    if (expected["histogram"] != name + ".csv") continue;
    SCOPED_TRACE(line);
    const Histogram histogram =
        Must(ReadHistogramFile(folder + name + ".csv", HistogramColumns::kBoth)).histogram;
    PlanOptions options = PaperOptions(algorithm, expected["regions"]);
    if (expected.contains("fpr")) options.fpr = expected["fpr"];
    if (expected.contains("bytes")) options.bytes = expected["bytes"];

    const Plan plan = Must(PlanFilter(histogram, options));
    const double bits = plan.backup_bits / expected["bloom_bits"].get<double>();
    const double fpr = plan.expected_fpr / expected["expected_fpr"].get<double>();
    EXPECT_LT(std::max(bits, fpr), 1 + 1e-6);
    if (std::count(histogram.non_keys.begin(), histogram.non_keys.end(), 0) == 0) {
      EXPECT_GT(std::min(bits, fpr), 1 - 1e-6);
    }
    ++compared;
  }
  EXPECT_EQ(compared, name == "urls" || name == "zipf-shuffled" ? 3 : 6);
}

std::string NameCase(const testing::TestParamInfo<ReferencePlans::ParamType>& info) {
  std::string name = fmt::format("{}_{}", NameOf(std::get<0>(info.param)), std::get<1>(info.param));
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Exact, ReferencePlans,
                         testing::Combine(testing::Values(Algorithm::kPlbf, Algorithm::kFast),
                                          testing::Values("beta", "urls", "zipf-ideal",
                                                          "zipf-shuffled", "zipf-swapped")),
                         NameCase);

// These two are exact only where the ratio of keys to non-keys never falls.
INSTANTIATE_TEST_SUITE_P(Monotone, ReferencePlans,
                         testing::Combine(testing::Values(Algorithm::kFastPlusPlus,
                                                          Algorithm::kFastSharp),
                                          testing::Values("zipf-ideal")),
                         NameCase);

}  // namespace
}  // namespace plbf
