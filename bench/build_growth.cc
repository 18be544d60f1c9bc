// The time to build 10 and 100 million scored keys, from the first that is sent until they serve.

#include <cmath>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "plbf/client.h"
#include "proto/process_tuning.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

double SecondsToBuild(const Client& client, uint64_t count) {
  return SecondsOf([&] {
    BuildUpload upload =
        client.StartBuild("bench-growth", {.non_key_histogram = ZipfHistogram(1000).non_keys});
    Random random(/*seed=*/1);
    for (uint64_t i = 0; i < count; ++i) {
      upload.AddKey(fmt::format("{:016x}.example", Mix(i)), std::pow(random.Fraction(), 0.25));
    }
    Must(client.WaitForBuild(Must(upload.Commit()).id));
  });
}

void Run(const std::vector<std::string>& arguments) {
  TuneProcess();
  const Client client = Must(Client::Create({.server = OnLoopback(arguments[0])}));
  const std::vector<double> seconds =
      MediansOfFive({[&] { return SecondsToBuild(client, 10'000'000); },
                     [&] { return SecondsToBuild(client, 100'000'000); }});
  fmt::print("10 million keys: {:.1f} s; 100 million: {:.1f} s, {:.1f} times as long, {} bytes\n",
             seconds[0], seconds[1], seconds[1] / seconds[0],
             Must(client.GetFilter("bench-growth")).size_bytes);
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"PLBFD_ADDRESS"}, plbf::Run);
}
