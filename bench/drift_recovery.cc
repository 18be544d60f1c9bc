// The rate and the size of three filters while their traffic shifts from names like the sample to
// real hostnames. No name is queried twice. Prints CSV.

#include <algorithm>
#include <array>
#include <chrono>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "core/filter/build_control.h"
#include "plbf/client.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr size_t kKeysPerStep = 1000;
constexpr std::chrono::milliseconds kStepTime(500);

struct Contender {
  std::string name;
  std::string label;
  BuildOptions options;
  bool learned = true;
};

struct Phase {
  std::string label;
  size_t steps;
  size_t drifted_per_step;
};

void BuildFor(const Client& client, const Contender& contender, const DataSet& set) {
  BuildUpload upload = client.StartBuild(contender.name, contender.options);
  for (const std::string& key : set.keys.keys()) upload.AddKey(key);
  for (const std::string& non_key : set.non_keys.keys()) {
    if (contender.learned) upload.AddNonKey(non_key);
  }
  Must(client.WaitForBuild(Must(upload.Commit()).id));
}

// Takes the next `count` keys from the front of a list.
KeyList TakeFrom(KeyList& list, size_t count) {
  if (list.size() < count) throw std::runtime_error("the data has too little traffic");
  KeyList taken = list.Slice(0, count);
  list = list.Slice(count, list.size());
  return taken;
}

// Spreads the few keys evenly among the many.
KeyList Interleave(const KeyList& few, const KeyList& many) {
  if (few.size() == 0) return many;
  KeyList mixed;
  for (size_t i = 0; i < few.size(); ++i) {
    mixed.Append(many.Slice(i * many.size() / few.size(), (i + 1) * many.size() / few.size()));
    mixed.Add(few.keys()[i]);
  }
  return mixed;
}

void Run(const std::vector<std::string>& arguments) {
  const std::filesystem::path data = arguments[0];
  DataSet set = ReadDataSet(data / "phishing-domains");
  KeyList hostnames = ReadKeys(data / "hostnames/first.txt");
  hostnames.Append(ReadKeys(data / "hostnames/later.txt"));

  const Client client = Must(Client::Create({.server = OnLoopback(arguments[1])}));
  const std::array contenders = {
      Contender{"bench-auto", "plbf", {}},
      Contender{"bench-off", "plbf --replan off", {.replan = Replan::kOff}},
      Contender{"bench-bloom", "Bloom filter", {.plan = {.backup = Backup::kBloom}}, false}};
  for (const Contender& contender : contenders) BuildFor(client, contender, set);

  fmt::print("second,traffic,filter,fpr,bits_per_key\n");
  const auto began = std::chrono::steady_clock::now();
  size_t step = 0;
  for (const Phase& phase : {Phase{"like the sample", 12, 0}, Phase{"a tenth hostnames", 20, 100},
                             Phase{"all hostnames", 17, 1000}}) {
    for (const size_t end = step + phase.steps; step < end; ++step) {
      const KeyList traffic =
          Interleave(TakeFrom(hostnames, phase.drifted_per_step),
                     TakeFrom(set.unseen, kKeysPerStep - phase.drifted_per_step));
      const std::chrono::duration<double> time = step * kStepTime;
      std::this_thread::sleep_until(began + time);
      for (const Contender& contender : contenders) {
        const FilterInfo info = Must(client.GetFilter(contender.name));
        const Answers answers = Must(client.Query(contender.name, traffic.batch().keys));
        fmt::print(
            "{},{},{},{},{}\n", time.count(), phase.label, contender.label,
            Fraction(std::count(answers.maybe.begin(), answers.maybe.end(), true), traffic.size()),
            8 * Fraction(info.size_bytes, info.key_count));
      }
    }
  }
  for (const Contender& contender : contenders) Must(client.DeleteFilter(contender.name));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"DATA", "PLBFD_ADDRESS"}, plbf::Run);
}
