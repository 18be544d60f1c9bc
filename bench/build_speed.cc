// Scored keys from a file to serving, beside loading them into RedisBloom; and what a build does to
// queries.

#include <cmath>
#include <fstream>
#include <functional>
#include <future>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/redis.h"
#include "bench/timing.h"
#include "client/input/key_file.h"
#include "client/load/query_load.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "plbf/build.h"
#include "plbf/client.h"
#include "proto/process_tuning.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

constexpr const char* kBuilt = "bench-build";
constexpr const char* kQueried = "bench-idle";

void WriteScoredKeys(const std::string& path, uint64_t count) {
  std::ofstream file(path);
  file << "key,score\n";
  Random random(/*seed=*/1);
  for (uint64_t i = 0; i < count; ++i) {
    file << fmt::format("{:016x}.example,{:.6f}\n", Mix(i), std::pow(random.Fraction(), 0.25));
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path);
}

// As `plbf build` does.
BuildInfo UploadFile(const Client& client, const std::string& name, const std::string& path) {
  BuildUpload upload = client.StartBuild(name, {.non_key_histogram = ZipfHistogram(1000).non_keys});
  Must(Must(KeyFile::Open(path, {})).ForEachRow([&](const KeyRow& row) {
    upload.AddKey(*row.key, row.score);
    return absl::OkStatus();
  }));
  return Must(upload.Commit());
}

void LoadRedis(const std::string& address, const std::string& path, uint64_t count) {
  RedisBloom redis(address, count, /*fpr=*/0.01);
  std::vector<std::string> keys(1000);
  size_t filled = 0;
  const auto flush = [&] {
    const std::vector<std::string_view> views(keys.data(), keys.data() + std::exchange(filled, 0));
    if (!views.empty()) redis.Add(views);
  };
  Must(Must(KeyFile::Open(path, {})).ForEachRow([&](const KeyRow& row) {
    keys[filled++] = *row.key;
    if (filled == keys.size()) flush();
    return absl::OkStatus();
  }));
  flush();
}

void Run(const std::vector<std::string>& arguments) {
  TuneProcess();
  const uint64_t count = std::stoull(arguments[0]);
  const ClientOptions server = {.server = OnLoopback(arguments[1])};
  const Client client = Must(Client::Create(server));
  const ScratchFolder folder;
  const std::string path = folder.Path("keys.csv");
  WriteScoredKeys(path, 100'000);
  Must(client.WaitForBuild(UploadFile(client, kQueried, path).id));
  WriteScoredKeys(path, count);

  const std::vector<double> seconds = MediansOfFive(
      {[&] {
         return SecondsOf([&] { Must(client.WaitForBuild(UploadFile(client, kBuilt, path).id)); });
       },
       [&] { return SecondsOf([&] { LoadRedis(arguments[2], path, count); }); }});
  fmt::print("From file to serving: {:.2f} s; RedisBloom {:.2f} s\n", seconds[0], seconds[1]);

  const KeyList traffic = ScoredSet(0, 0, 100'000).unseen;
  const auto p99 = [&](double most_seconds, const std::stop_token& stop) {
    return Must(RunQueryLoad(server, kQueried, traffic.batch(), {.seconds = most_seconds}, stop))
        .latencies.Quantile(0.99);
  };
  const auto p99_during = [&](const std::function<void()>& work) {
    const std::stop_source done;
    std::future<double> result = std::async(std::launch::async, p99, 600, done.get_token());
    work();
    done.request_stop();
    return result.get();
  };
  BuildInfo build;
  const std::vector<double> tails =
      MediansOfFive({[&] { return p99(2, {}); },
                     [&] { return p99_during([&] { build = UploadFile(client, kBuilt, path); }); },
                     [&] { return p99_during([&] { Must(client.WaitForBuild(build.id)); }); }});
  fmt::print(
      "p99 of 1,000 keys, ms: idle {:.3f}, during the upload {:.3f}, during the build {:.3f}\n",
      1e3 * tails[0], 1e3 * tails[1], 1e3 * tails[2]);
  for (const char* name : {kBuilt, kQueried}) Must(client.DeleteFilter(name));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"KEY_COUNT", "PLBFD_ADDRESS", "REDIS_ADDRESS"}, plbf::Run);
}
