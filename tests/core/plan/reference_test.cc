#include <algorithm>
#include <fstream>
#include <string>

#include <nlohmann/json.hpp>

#include "client/input/histogram_file.h"
#include "core/plan/planner.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/paths.h"

namespace plbf {
namespace {

class ReferencePlans : public testing::TestWithParam<Algorithm> {};

TEST_P(ReferencePlans, CostWhatTheAuthorsCodeFinds) {
  const bool exact = GetParam() == Algorithm::kPlbf || GetParam() == Algorithm::kFast;
  const std::string folder = SourcePath("tests/data/histograms/");
  std::ifstream file(folder + "expected.jsonl");
  int compared = 0;
  for (std::string line; std::getline(file, line);) {
    const nlohmann::json expected = nlohmann::json::parse(line);
    const std::string name = expected["histogram"];
    if (!exact && name != "zipf-ideal.csv") continue;
    SCOPED_TRACE(line);
    const Histogram histogram =
        Must(ReadHistogramFile(folder + name, HistogramColumns::kBoth)).histogram;
    PlanOptions options = PaperOptions(GetParam(), expected["regions"]);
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
  EXPECT_EQ(compared, exact ? 24 : 6);
}

INSTANTIATE_TEST_SUITE_P(Algorithms, ReferencePlans,
                         testing::Values(Algorithm::kPlbf, Algorithm::kFast,
                                         Algorithm::kFastPlusPlus, Algorithm::kFastSharp));

}  // namespace
}  // namespace plbf
