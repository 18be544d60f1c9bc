// Acknowledged adds per second, by the size of a batch and the number of writers.

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "plbf/client.h"
#include "proto/process_tuning.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr const char* kFilter = "bench-writes";

double KeysPerSecond(const Client& client, size_t batch, size_t writers) {
  const size_t calls = std::min<size_t>(writers == 1 ? 2000 : 10'000, 400'000 / batch);
  const KeyList keys = RandomKeys(calls * batch, /*seed=*/1);
  const KeyBatch all = keys.batch();
  Must(client.WaitForBuild(Must(client.StartBuild(kFilter).Commit()).id));
  const double rate = CallsPerSecond(writers, calls, [&](size_t call) {
    Must(client.AddKeys(kFilter, all.keys.subspan(call * batch, batch)));
  });
  Must(client.DeleteFilter(kFilter));
  return rate * static_cast<double>(batch);
}

// No write can be faster than a query, which takes the same path through gRPC.
double QueriesPerSecond(const Client& client, size_t callers) {
  Must(client.WaitForBuild(Must(client.StartBuild(kFilter).Commit()).id));
  const std::string_view key = "key";
  const double rate = CallsPerSecond(
      callers, 10'000, [&](size_t /*call*/) { Must(client.Query(kFilter, {&key, 1})); });
  Must(client.DeleteFilter(kFilter));
  return rate;
}

void Run(const std::vector<std::string>& arguments) {
  TuneProcess();
  const std::vector<std::string> addresses = absl::StrSplit(arguments[0], ',');
  for (const std::string& address : addresses) OnLoopback(address);
  const Client client = Must(Client::Create({.server = arguments[0]}));
  for (const size_t batch : {1, 1000}) {
    const std::vector<double> rates =
        MediansOfFive({[&] { return KeysPerSecond(client, batch, 1); },
                       [&] { return KeysPerSecond(client, batch, 8); },
                       [&] { return KeysPerSecond(client, batch, 50); }});
    fmt::print(
        "batches of {}: {:.0f} keys per second from one writer, {:.0f} from 8, {:.0f} from 50\n",
        batch, rates[0], rates[1], rates[2]);
  }
  fmt::print("single queries: {:.0f} per second from 50 callers\n",
             MediansOfFive({[&] { return QueriesPerSecond(client, 50); }})[0]);
}

}  // namespace
}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"PLBFD_ADDRESS[,...]"}, plbf::Run);
}
