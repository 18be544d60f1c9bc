// The time of a whole PlanFilter() with the paper's options, on a Zipf histogram.

#include <benchmark/benchmark.h>

#include "core/plan/planner.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

void Plan(benchmark::State& state, Algorithm algorithm) {
  const Histogram histogram = ZipfHistogram(state.range(0));
  const PlanOptions options = PaperOptions(algorithm, /*regions=*/5);
  while (state.KeepRunning()) benchmark::DoNotOptimize(Must(PlanFilter(histogram, options)));
}

BENCHMARK_CAPTURE(Plan, plbf, Algorithm::kPlbf)->Arg(1000);
BENCHMARK_CAPTURE(Plan, fast, Algorithm::kFast)->Arg(1000);
BENCHMARK_CAPTURE(Plan, fast_pp, Algorithm::kFastPlusPlus)->Arg(1000);
BENCHMARK_CAPTURE(Plan, fast_sharp, Algorithm::kFastSharp)->Arg(1000)->Arg(10'000)->Arg(100'000);

}  // namespace
}  // namespace plbf
