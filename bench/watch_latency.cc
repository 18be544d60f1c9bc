// The time from the start of an add until a watching client answers "maybe".

#include <chrono>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/timing.h"
#include "plbf/client.h"
#include "plbf/watched_filter.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

void Run(const std::vector<std::string>& arguments) {
  const std::string name = "bench-watch";
  const Client writer = Must(Client::Create({.server = OnLoopback(arguments[0])}));
  BuildUpload upload = writer.StartBuild(name, {.plan = {.fpr = 1e-9}});
  const KeyList keys = RandomKeys(1'000'000, /*seed=*/1);
  for (const std::string& key : keys.keys()) upload.AddKey(key);
  Must(writer.WaitForBuild(Must(upload.Commit()).id));
  const WatchedFilter copy =
      Must(Must(Client::Create({.server = OnLoopback(arguments[1])})).Watch(name));

  std::vector<double> milliseconds;
  const KeyList added = RandomKeys(2000, /*seed=*/2);
  for (const std::string_view key : added.keys()) {
    milliseconds.push_back(
        1000 * SecondsOf([&] {
          Must(copy.WaitFor(Must(writer.AddKeys(name, {&key, 1})), std::chrono::seconds(10)));
          if (!Must(copy.Query({&key, 1})).maybe[0])
            throw std::runtime_error("an added key is missing");
        }));
  }
  Must(writer.DeleteFilter(name));
  fmt::print("add to visible, ms: median {:.2f}, p99 {:.2f}, worst {:.2f}\n",
             Quantile(milliseconds, 0.5), Quantile(milliseconds, 0.99), Quantile(milliseconds, 1));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"WRITE_ADDRESS", "WATCH_ADDRESS"}, plbf::Run);
}
