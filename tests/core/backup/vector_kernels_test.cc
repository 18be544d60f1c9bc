#include "core/backup/vector_kernels.h"

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "core/filter/filter.h"
#include "core/filter/query.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

struct Outputs {
  bool operator==(const Outputs&) const = default;

  std::vector<std::string> snapshots;
  std::vector<std::vector<uint8_t>> answers;
};

// Between them, these have ribbons of every width.
Outputs BuildAndQuery(const DataSet& set) {
  KeyList all = set.keys;
  all.Append(set.unseen);
  Outputs outputs;
  for (const double fpr : {0.3, 0.01, 1e-4, 1e-6, 1e-9}) {
    const Filter filter = Build(set, {.plan = {.fpr = fpr}});
    EXPECT_EQ(CountMaybe(filter, set.keys), set.keys.size());
    outputs.snapshots.push_back(SnapshotOf(filter));
    Must(QueryFilter(filter, {}, all.batch(), outputs.answers.emplace_back(all.size())));
  }
  return outputs;
}

TEST(VectorKernels, BuildAndAnswerTheSameOnEveryTargetThatThisCpuHas) {
  const DataSet set = ScoredSet(30'000, 30'000, 30'001);
  const Outputs best = BuildAndQuery(set);
  std::set<std::string_view> targets;
  for (int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
    hwy::SetSupportedTargetsForTest(left & -left);
    targets.insert(VectorTargetName());
    EXPECT_TRUE(BuildAndQuery(set) == best) << VectorTargetName();
  }
  hwy::SetSupportedTargetsForTest(0);
  std::cout << fmt::format("targets: {}\n", fmt::join(targets, " "));
  EXPECT_GT(targets.size(), 1);
}

}  // namespace
}  // namespace plbf
