// The paper's time and rate against the number of segments and of regions, as CSV.

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "core/filter/names.h"
#include "core/plan/planner.h"
#include "core/plan/segments.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

constexpr uint64_t kBitsPerKey = 2;

std::vector<uint64_t> CountScores(const KeyList& keys, uint32_t segments) {
  std::vector<uint64_t> counts(segments);
  for (const double score : keys.scores()) ++counts[SegmentOf(score, segments)];
  return counts;
}

void Measure(const DataSet& set, std::string_view sweep, uint32_t segments, uint32_t regions) {
  const Histogram histogram = {CountScores(set.keys, segments),
                               CountScores(set.non_keys, segments)};
  for (const auto& [algorithm, name] : NamesOf(Algorithm{})) {
    PlanOptions options = PaperOptions(algorithm, regions);
    options.bytes = set.keys.size() * kBitsPerKey / 8;
    options.segments = segments;
    Plan plan;
    Filter filter;
    const double planning = MedianSecondsOf([&] { plan = Must(PlanFilter(histogram, options)); });
    const double building = MedianSecondsOf([&] { filter = Build(set, {.plan = options}); });
    fmt::print("{},{},{},{},{},{},{},{}\n", sweep, segments, regions, name, planning, building,
               plan.expected_fpr, Fraction(CountMaybe(filter, set.unseen), set.unseen.size()));
  }
}

void Run(const std::vector<std::string>& arguments) {
  const DataSet set = ReadDataSet(arguments[0]);
  if (set.keys.scores().empty()) throw std::runtime_error("the keys have no scores");
  fmt::print("sweep,segments,regions,algorithm,plan_seconds,build_seconds,planned_fpr,fpr\n");
  for (const uint32_t segments : {8, 16, 32, 64, 125, 250, 500, 1000, 2000}) {
    Measure(set, "segments", segments, 5);
  }
  for (const uint32_t regions : {3, 5, 10, 20, 50}) Measure(set, "regions", 1000, regions);
}

}  // namespace
}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"SCORED_DATA_SET"}, plbf::Run);
}
