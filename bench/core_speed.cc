// Ribbons, and whole queries, in this process.

#include <array>
#include <memory>
#include <string>
#include <vector>

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/typed_sets.h"
#include "core/backup/backup_filter.h"
#include "core/backup/vector_kernels.h"
#include "core/filter/filter.h"
#include "core/filter/names.h"
#include "core/filter/query.h"
#include "core/keys/hash_sort.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/parallel/pipeline.h"
#include "plbf/plan.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr double kEightBits = 1.0 / 256;

// From 64-bit keys, which is what other libraries' benchmarks take.
KeyHash HashOfNumber(uint64_t key) { return {Mix(key), Mix(key + kGoldenStep)}; }

std::unique_ptr<BackupFilter> BuildRibbon(uint64_t keys) {
  std::vector<KeyHash> hashes(keys);
  for (uint64_t i = 0; i < keys; ++i) hashes[i] = HashOfNumber(i);
  SortByHash(hashes, [](KeyHash hash) { return hash.high; });
  Cores one(1);
  const auto builder = NewBackupBuilder(Backup::kRibbon, keys, kEightBits, one);
  for (const KeyHash hash : hashes) builder->Add(hash);
  return builder->Finish();
}

void ReportPerKey(benchmark::State& state, size_t keys) {
  using benchmark::Counter;
  state.counters["per_key"] =
      Counter(static_cast<double>(keys), Counter::kIsIterationInvariantRate | Counter::kInvert);
}

void RibbonBuild(benchmark::State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(BuildRibbon(state.range(0)));
  ReportPerKey(state, state.range(0));
}

void RibbonProbes(benchmark::State& state) {
  const std::unique_ptr<BackupFilter> ribbon = BuildRibbon(state.range(0));
  const std::vector<const BackupFilter*> backups(kProbeBlock, ribbon.get());
  std::array<KeyHash, kProbeBlock> hashes;
  std::array<uint8_t, kProbeBlock> answers{};
  for (uint64_t key = 0; state.KeepRunning();) {
    for (KeyHash& hash : hashes) hash = HashOfNumber(key++);
    ProbeBackups(backups, hashes, answers);
    benchmark::DoNotOptimize(answers);
  }
  ReportPerKey(state, kProbeBlock);
}

void AddQueries(const std::string& name, const DataSet& set, KeyType type) {
  const auto filter = std::make_shared<Filter>(Build(set, {.key_type = type}));
  benchmark::RegisterBenchmark(("Query/" + name).c_str(), [filter, keys = set.unseen](auto& state) {
    const KeyBatch batch = keys.batch();
    std::vector<uint8_t> answers(keys.size());
    while (state.KeepRunning()) Must(QueryFilter(*filter, {}, batch, answers));
    ReportPerKey(state, keys.size());
  });
}

BENCHMARK(RibbonBuild)->Arg(1'000'000)->Arg(10'000'000);
BENCHMARK(RibbonProbes)->Arg(1'000'000)->Arg(10'000'000);

void Run(const std::vector<std::string>& arguments) {
  benchmark::AddCustomContext("vector target", std::string(VectorTargetName()));
  ForEachDataSet(arguments[0], [](const std::string& name, const DataSet& set) {
    AddQueries(name, set, KeyType::kBytes);
  });
  for (const TypedSet& set : ReadTypedSets(arguments[0])) {
    for (const KeyType type : {KeyType::kBytes, set.type})
      AddQueries(fmt::format("{}/{}", set.name, NameOf(type)), set.data, type);
  }
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  return plbf::RunBenchmark(argc, argv, {"DATA"}, plbf::Run);
}
