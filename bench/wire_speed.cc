// Queries over loopback beside RedisBloom and an empty gRPC call, with one client each, which
// encodes every batch afresh. It also measures the cost of sampling. Prints Markdown.

#include <chrono>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <fmt/format.h>
#include <grpcpp/create_channel.h>

#include "bench/data_sets.h"
#include "bench/redis.h"
#include "bench/timing.h"
#include "client/load/latencies.h"
#include "client/load/query_load.h"
#include "core/keys/key_batch.h"
#include "plbf/client.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/process_tuning.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr double kFpr = 0.01;
constexpr double kSeconds = 1;
constexpr const char* kName = "bench-wire";

template <typename Call>
Latencies Repeat(const Call& call) {
  Latencies latencies;
  for (double total = 0; total < kSeconds;) {
    const double seconds = SecondsOf([&] { call(latencies.total()); });
    latencies.Add(seconds);
    total += seconds;
  }
  return latencies;
}

void CompareThroughput(const ClientOptions& server, RedisBloom& redis, KeyBatch traffic) {
  fmt::print("| Batch | RedisBloom | Unary | Streamed |\n|---|---|---|---|\n");
  for (const size_t batch : {1, 10, 100, 1000, 10'000}) {
    const BatchCycle cycle(traffic, batch);
    const auto theirs = [&] {
      uint64_t calls = 0;
      const double seconds = SecondsOf([&] {
        calls = Repeat([&](uint64_t call) { redis.Query(cycle.Batch(call).keys); }).total();
      });
      return static_cast<double>(calls * batch) / seconds;
    };
    const auto ours = [&](bool stream) {
      return Must(RunQueryLoad(server, kName, traffic, {batch, 1, kSeconds, stream}))
          .keys_per_second();
    };
    const std::vector<double> rates =
        MediansOfFive({theirs, [&] { return ours(false); }, [&] { return ours(true); }});
    fmt::print("| {} | {:.3g} | {:.3g} ({:.1f}×) | {:.3g} ({:.1f}×) |\n", batch, rates[0] / 1e6,
               rates[1] / 1e6, rates[1] / rates[0], rates[2] / 1e6, rates[2] / rates[0]);
  }
}

void CompareLatency(const ClientOptions& server, const std::string& empty_server,
                    KeyBatch traffic) {
  const auto stub = v1::QueryService::NewStub(
      grpc::CreateChannel(empty_server, grpc::InsecureChannelCredentials()));
  const auto empty_call = [&](uint64_t /*call*/) {
    grpc::ClientContext context;
    v1::QueryResponse response;
    const grpc::Status status = stub->Query(&context, {}, &response);
    if (!status.ok()) throw std::runtime_error("the empty server: " + status.error_message());
  };
  const auto single_key = [&] {
    return Must(RunQueryLoad(server, kName, traffic, {1, 1, kSeconds})).latencies.Quantile(0.5);
  };
  const std::vector<double> medians =
      MediansOfFive({[&] { return Repeat(empty_call).Quantile(0.5); }, single_key});
  fmt::print("\nA single key takes {:.1f} µs, {:.2f} times the empty call's {:.1f} µs.\n",
             1e6 * medians[1], medians[1] / medians[0], 1e6 * medians[0]);
}

// Compares the filter with a copy that has no records, and whose queries are therefore not sampled.
void CompareSampling(const ClientOptions& server, KeyBatch traffic) {
  constexpr const char* kUnsampledName = "bench-wire-unsampled";
  constexpr size_t kPairs = 15;
  const Client client = Must(Client::Create(server));
  std::stringstream file;
  Must(client.ExportFilter(kName, file));
  Must(client.ImportFilter(kUnsampledName, file));

  fmt::print("\nStreamed throughput with sampling, as a share of that without:\n");
  for (const size_t batch : {1, 1000, 10'000}) {
    const auto rate = [&](const char* name) {
      // Otherwise the daemon would measure the previous run's sample during this run.
      std::this_thread::sleep_for(std::chrono::seconds(1));
      return Must(RunQueryLoad(server, name, traffic, {batch, 1, kSeconds, /*stream=*/true}))
          .keys_per_second();
    };
    std::vector<double> shares(kPairs);
    for (double& share : shares) {
      const double unsampled = rate(kUnsampledName);
      share = rate(kName) / unsampled;
    }
    fmt::print("- Batches of {}: {:.2f}, with quartiles of {:.2f} and {:.2f}\n", batch,
               Quantile(shares, 0.5), Quantile(shares, 0.25), Quantile(shares, 0.75));
  }
  Must(client.DeleteFilter(kUnsampledName));
}

void Run(const std::vector<std::string>& arguments) {
  TuneProcess();
  const DataSet set = ReadDataSet(arguments[0]);
  if (!set.keys.scores().empty()) throw std::runtime_error("give a data set without scores");
  const ClientOptions server = {.server = OnLoopback(arguments[1])};
  const Client client = Must(Client::Create(server));
  BuildUpload upload = client.StartBuild(kName, {.plan = {.fpr = kFpr}});
  for (const std::string& key : set.keys.keys()) upload.AddKey(key);
  for (const std::string& non_key : set.non_keys.keys()) upload.AddNonKey(non_key);
  Must(client.WaitForBuild(Must(upload.Commit()).id));
  RedisBloom redis(arguments[2], set.keys.size(), kFpr);
  redis.Add(set.keys.batch().keys);

  fmt::print("Millions of keys per second.\n\n");
  const KeyBatch traffic = set.unseen.batch();
  CompareThroughput(server, redis, traffic);
  CompareLatency(server, OnLoopback(arguments[3]), traffic);
  CompareSampling(server, traffic);
  Must(client.DeleteFilter(kName));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv,
                            {"DATA_SET", "PLBFD_ADDRESS", "REDIS_ADDRESS", "EMPTY_SERVER_ADDRESS"},
                            plbf::Run);
}
