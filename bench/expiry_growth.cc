// The daemon's memory and disk under a steady stream of adds that expire. Prints Markdown.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "bench/data_sets.h"
#include "bench/process.h"
#include "plbf/client.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;

constexpr const char* kName = "bench-expiry";
constexpr int kMinutes = 16;
constexpr int kAddsPerSecond = 100;
constexpr size_t kKeysPerAdd = 100;
constexpr std::chrono::seconds kTimeToLive{60};

double FolderBytes(const fs::path& folder) {
  uint64_t bytes = 0;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    std::error_code error;  // It is a folder, or the daemon has just deleted it.
    const uint64_t size = entry.file_size(error);
    if (!error) bytes += size;
  }
  return static_cast<double>(bytes);
}

void Run(const std::vector<std::string>& arguments) {
  const Client client = Must(Client::Create({.server = OnLoopback(arguments[0])}));
  Must(client.WaitForBuild(Must(client.StartBuild(kName).Commit()).id));
  fmt::print(
      "The most in each minute:\n\n"
      "| Minute | Keys | Pending changes | Memory, MiB | Disk, MiB |\n|---|---|---|---|---|\n");

  auto due = std::chrono::steady_clock::now();
  uint64_t seed = 0;
  for (int minute = 1; minute <= kMinutes; ++minute) {
    uint64_t keys = 0;
    uint64_t pending = 0;
    double memory = 0;
    double disk = 0;
    for (int second = 0; second < 60; ++second) {
      for (int add = 0; add < kAddsPerSecond; ++add) {
        std::this_thread::sleep_until(due += std::chrono::microseconds(1'000'000 / kAddsPerSecond));
        Must(client.AddKeys(kName, RandomKeys(kKeysPerAdd, ++seed).batch().keys, {},
                            {.ttl = kTimeToLive}));
      }
      const FilterInfo info = Must(client.GetFilter(kName));
      keys = std::max(keys, info.key_count);
      pending = std::max(pending, info.pending_changes);
      memory = std::max(memory, ProcessField(arguments[1], "status", "VmRSS") / 1024);
      disk = std::max(disk, FolderBytes(arguments[2]) / (1 << 20));
    }
    fmt::print("| {} | {} | {} | {:.0f} | {:.0f} |\n", minute, keys, pending, memory, disk);
  }
  Must(client.DeleteFilter(kName));
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  return plbf::RunBenchmark(argc, argv, {"PLBFD_ADDRESS", "PLBFD_PID", "DATA_DIR"}, plbf::Run);
}
