// Synced single adds per second inside the daemon, without gRPC, by the number of writers.

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "server/log/local_log.h"
#include "server/replica/replica.h"
#include "server/store/store.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

double AddsPerSecond(const std::string& folder, size_t writers) {
  std::filesystem::remove_all(folder);
  const auto store = Must(Store::Open(folder));
  const auto log = Must(LocalLog::Open(*store));
  const auto replica =
      Must(Replica::Open(*store, *log, {}, [](auto /*from*/, const auto& /*build*/) {}));
  Must(replica->versions().Publish(*Must(replica->leases().Acquire("a")), Must(TryBuild({}, {})),
                                   {}, {}));
  const KeyList keys = RandomKeys(writers == 1 ? 2000 : 10'000, /*seed=*/1);
  const KeyBatch all = keys.batch();
  return CallsPerSecond(writers, keys.size(), [&](size_t call) {
    Must(replica->keys().Write("a", ChangeKind::kAdd, all.Slice(call, 1), all.keys[call]));
  });
}

void Run(const std::vector<std::string>& arguments) {
  const std::string folder = arguments[0] + "/commit_speed";
  const std::vector<double> rates = MediansOfFive({[&] { return AddsPerSecond(folder, 1); },
                                                   [&] { return AddsPerSecond(folder, 8); },
                                                   [&] { return AddsPerSecond(folder, 50); }});
  fmt::print(
      "without gRPC: {:.0f} adds per second from one writer, {:.0f} from 8, {:.0f} from 50\n",
      rates[0], rates[1], rates[2]);
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"SCRATCH_FOLDER"}, plbf::Run);
}
