// The rate on unseen non-keys against the total size, for plbf and the baselines, as CSV. The
// learned baselines get the model that plbf chose for the same size, and are charged for it.

#include <fmt/format.h>

#include "bench/baselines.h"
#include "bench/data_sets.h"
#include "core/filter/non_key_role.h"
#include "core/plan/segments.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

ScoredData Score(const DataSet& set, const std::optional<NgramModel>& model) {
  const uint32_t segments = model ? model->segments() : kDefaultSegments;
  const auto score = [&](const KeyList& list) {
    std::vector<ScoredKey> scored(list.size());
    for (size_t i = 0; i < list.size(); ++i) {
      scored[i].hash = HashKey(list.keys()[i]);
      if (model) scored[i].segment = model->SegmentOf(list.keys()[i]);
      if (!list.scores().empty()) scored[i].segment = SegmentOf(list.scores()[i], segments);
    }
    return scored;
  };
  const std::vector<uint64_t> zeros(segments);
  ScoredData data = {score(set.keys), score(set.unseen), {zeros, zeros}};
  for (const ScoredKey& key : data.keys) ++data.sample.keys[key.segment];
  for (const ScoredKey& non_key : score(set.non_keys)) {
    if (model && RoleOf(non_key.hash) == NonKeyRole::kTraining) continue;
    ++data.sample.non_keys[non_key.segment];
  }
  return data;
}

void Measure(const std::string& name, const DataSet& set, uint64_t bytes) {
  const auto report = [&](std::string_view method, double fpr) {
    fmt::print("{},{},{},{},{},{}\n", name, set.keys.size(), set.unseen.size(), bytes, method, fpr);
  };
  const auto measured = [&](const Filter& filter) {
    return Fraction(CountMaybe(filter, set.unseen), set.unseen.size());
  };
  const BuildOptions options = {.plan = {.bytes = bytes}};
  const Filter ours = Build(set, options);
  const ScoredData data = Score(set, ours.model);
  const double bits = 8 * static_cast<double>(bytes);
  const double backup_bits =
      bits - (ours.model ? 8 * static_cast<double>(StoredBytes(*ours.model)) : 0);

  report("Bloom", BloomFpr(data, bits));
  report("ribbon", measured(Build({.keys = set.keys}, options)));
  report("single threshold", SingleThresholdFpr(data, backup_bits));
  report("sandwiched", SandwichedFpr(data, backup_bits));
  report("Ada-BF", AdaBfFpr(data, backup_bits));
  report("PLBF as published", PublishedPlbfFpr(data, backup_bits));
  report("plbf", measured(ours));
}

void Run(const std::vector<std::string>& arguments) {
  fmt::print("data,keys,unseen,bytes,method,fpr\n");
  ForEachDataSet(arguments[0], [](const std::string& name, const DataSet& set) {
    for (const uint64_t half_bits_per_key : {1, 2, 3, 4, 6, 8, 10, 12, 16}) {
      Measure(name, set, set.keys.size() * half_bits_per_key / 16);
    }
  });
}

}  // namespace
}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {"DATA"}, plbf::Run); }
