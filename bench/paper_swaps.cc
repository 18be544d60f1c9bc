// The paper's swap experiment, as CSV: the planned rate over the exact algorithm's, on Zipf
// histograms whose neighbouring segments were swapped at random.

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "core/plan/planner.h"
#include "core/plan/shares.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

constexpr uint64_t kSeeds = 10;
constexpr uint64_t kMostSwaps = 100'000'000;

void Compare(const Histogram& histogram, uint64_t swaps, double bits_per_key) {
  const auto planned_fpr = [&](Algorithm algorithm, Order order) {
    PlanOptions options = PaperOptions(algorithm, /*regions=*/5);
    options.order = order;
    options.bytes = static_cast<uint64_t>(Total(histogram.keys) * bits_per_key / 8);
    return Must(PlanFilter(histogram, options)).expected_fpr;
  };
  const double exact = planned_fpr(Algorithm::kFast, Order::kScore);
  fmt::print("{},{},{},{},{}\n", swaps, bits_per_key,
             planned_fpr(Algorithm::kFastPlusPlus, Order::kScore) / exact,
             planned_fpr(Algorithm::kFastSharp, Order::kScore) / exact,
             planned_fpr(Algorithm::kFastSharp, Order::kRatio) / exact);
}

void Run(const std::vector<std::string>& /*arguments*/) {
  fmt::print("swaps,bits_per_key,fast-pp,fast-sharp,ratio order\n");
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    Random random(seed);
    Histogram histogram = ZipfHistogram(1000);
    for (uint64_t done = 0, swaps = 10; swaps <= kMostSwaps; done = swaps, swaps *= 10) {
      SwapNeighbours(histogram, swaps - done, random);
      for (const double bits_per_key : {1, 2, 3, 4, 5, 6}) Compare(histogram, swaps, bits_per_key);
    }
  }
}

}  // namespace
}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {}, plbf::Run); }
