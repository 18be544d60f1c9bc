// The size and the rate per query of each key type, and how the rate varies with the keys.

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "bench/typed_sets.h"
#include "core/filter/names.h"
#include "core/filter/snapshot.h"
#include "core/keys/random.h"
#include "tests/support/changed_filter.h"
#include "tests/support/covering_set.h"
#include "tests/support/filters.h"
#include "tests/support/live_traffic.h"

namespace plbf {
namespace {

constexpr double kTarget = 0.01;
constexpr uint64_t kKeySets = 200;

double RateOn(const Filter& filter, const KeyList& non_keys) {
  return Fraction(CountMaybe(filter, non_keys), non_keys.size());
}

void PrintSizes(const std::vector<TypedSet>& sets) {
  fmt::print("set,type,keys,bits_as_bytes,bits,level_bits,known_non_keys,rate,unseen\n");
  for (const auto& [name, type, data] : sets) {
    const Filter filter = Build(data, {.plan = {.fpr = kTarget}, .key_type = type});
    const uint64_t level_bytes = filter.levels ? LevelsPartBytes(*filter.levels) : 0;
    fmt::print("{},{},{},{:.2f},{:.2f},{:.2f},{},{:.4f},{}\n", name, NameOf(type), filter.key_count,
               BitsPerKeyOf(Build(data, {.plan = {.fpr = kTarget}})), BitsPerKeyOf(filter),
               8 * Fraction(level_bytes, filter.key_count), filter.known_non_keys.size(),
               RateOn(filter, data.unseen), data.unseen.size());
  }
}

// Each key set is a random fifth of the keys.
void PrintSpread(const DataSet& hostnames) {
  const KeyList unseen = CoveringSet(KeyType::kDomain, hostnames.keys).Uncovered(hostnames.unseen);
  std::map<std::string, std::vector<double>> rates;
  for (uint64_t seed = 1; seed <= kKeySets; ++seed) {
    Random random(seed);
    KeyList keys;
    for (const std::string& key : hostnames.keys.keys()) {
      if (random.Fraction() < 0.2) keys.Add(key);
    }
    const BuildOptions options = {.plan = {.fpr = kTarget}, .key_type = KeyType::kDomain};
    rates["sample"].push_back(RateOn(Build({keys, hostnames.non_keys}, options), unseen));

    ChangedFilter unlearned({keys}, options);
    rates["no-sample"].push_back(RateOn(unlearned.snapshot(), unseen));
    ReplanForParents(hostnames.non_keys, unlearned);
    rates["no-sample-after-traffic"].push_back(RateOn(unlearned.snapshot(), unseen));
  }

  fmt::print("\nbuild,key_sets,mean_rate,median_rate,highest_rate,sets_over_twice_the_target\n");
  for (const auto& [name, all] : rates) {
    fmt::print("{},{},{:.4f},{:.4f},{:.4f},{}\n", name, all.size(),
               std::accumulate(all.begin(), all.end(), 0.0) / kKeySets, Quantile(all, 0.5),
               std::ranges::max(all),
               std::ranges::count_if(all, [](double rate) { return rate > 2 * kTarget; }));
  }
}

void Run(const std::vector<std::string>& arguments) {
  PrintSizes(ReadTypedSets(arguments[0]));
  PrintSpread(ReadHostnames(arguments[0]));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {"DATA"}, plbf::Run); }
