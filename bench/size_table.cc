// What the default options make of each data set, as a Markdown table.

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "core/filter/snapshot.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

void Measure(const std::string& name, const DataSet& set) {
  for (const double fpr : {0.01, 0.001}) {
    Filter filter;
    const double seconds = SecondsOf([&] { filter = Build(set, {.plan = {.fpr = fpr}}); });
    if (CountMaybe(filter, set.keys) != set.keys.size()) throw std::runtime_error("a key is lost");
    const FilterInfo info = DescribeSnapshot(filter);
    const uint64_t passed = CountMaybe(filter, set.unseen);
    fmt::print("| {} | {} | {:.2f} | {:.2f} | {:.5f} ({} of {}) | {:.1f} |\n", name, fpr,
               BitsPerKeyOf(filter), 8 * Fraction(info.model_bytes, info.key_count),
               Fraction(passed, set.unseen.size()), passed, set.unseen.size(), seconds);
  }
}

void Run(const std::vector<std::string>& arguments) {
  fmt::print("| Data | Target | Bits per key | Of which model | Measured FPR | Build, s |\n");
  fmt::print("|---|---|---|---|---|---|\n");
  ForEachDataSet(arguments[0], Measure);
  Measure("random", RandomSet(1'000'000, 100'000, 1'000'000));
}

}  // namespace
}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {"DATA"}, plbf::Run); }
