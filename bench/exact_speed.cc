// Exact queries beside ordinary ones and a Redis set, with one client each. Prints Markdown.

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "bench/process.h"
#include "bench/redis.h"
#include "bench/timing.h"
#include "client/load/query_load.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "plbf/client.h"
#include "proto/process_tuning.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;

constexpr const char* kName = "bench-exact";
constexpr size_t kBatch = 1000;
constexpr size_t kTrafficKeys = 4'000'000;
constexpr double kMiB = 1 << 20;

// A set of n keys holds KeyAt(0) to KeyAt(n - 1).
std::string KeyAt(uint64_t index) { return fmt::format("{:016x}.example", Mix(index)); }

KeyList Traffic(uint64_t set_size, double share_in_set) {
  Random random(/*seed=*/1);
  KeyList traffic;
  for (size_t i = 0; i < kTrafficKeys; ++i) {
    traffic.Add(KeyAt(random.Fraction() < share_in_set ? random.Below(set_size) : set_size + i));
  }
  return traffic;
}

// Calls `use` with the descriptor and the size of each file below the folder.
void ForEachFile(const fs::path& folder, const std::function<void(int, size_t)>& use) {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
    const int file =
        entry.is_regular_file() ? open(entry.path().c_str(), O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0) continue;
    use(file, lseek(file, 0, SEEK_END));
    close(file);
  }
}

void DropFromPageCache(const fs::path& folder) {
  ForEachFile(folder, [](int file, size_t /*size*/) {
    fdatasync(file);  // The kernel keeps pages that it has yet to write.
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
  });
}

double BytesInPageCache(const fs::path& folder) {
  const size_t page = getpagesize();
  size_t cached = 0;
  ForEachFile(folder, [&](int file, size_t size) {
    void* mapped = mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED) return;
    std::vector<unsigned char> pages((size + page - 1) / page);
    mincore(mapped, size, pages.data());
    cached +=
        page * std::ranges::count_if(pages, [](unsigned char state) { return (state & 1) != 0; });
    munmap(mapped, size);
  });
  return static_cast<double>(cached);
}

class Benchmark {
 public:
  explicit Benchmark(const std::vector<std::string>& arguments)
      : keys_(std::stoull(arguments[0])),
        client_(Must(Client::Create({.server = OnLoopback(arguments[1])}))),
        pid_(arguments[2]),
        folder_(arguments[3]) {
    if (arguments[4] != "none") redis_.emplace(arguments[4]);
  }

  void Run() {
    Load();
    DropFromPageCache(folder_);  // What is cached at the end is then what the queries have read.
    fmt::print("{} keys. Millions of keys per second, in batches of {}:\n\n", keys_, kBatch);
    fmt::print(
        "| In the set | Redis set | Ordinary | Exact, warm | Exact, cold | Reads and bytes from "
        "the disk for each cold lookup |\n|---|---|---|---|---|---|\n");
    for (const double share : {0.01, 0.5}) Compare(share);
    fmt::print("\nThe daemon has {:.0f} MiB resident, and {:.0f} MiB in the page cache.\n",
               ProcessField(pid_, "status", "VmRSS") / 1024, BytesInPageCache(folder_) / kMiB);
    if (redis_)
      fmt::print("Redis has {:.0f} MiB resident.\n",
                 static_cast<double>(redis_->ResidentBytes()) / kMiB);
    Must(client_.DeleteFilter(kName));
  }

 private:
  using Ask = std::function<uint64_t(KeyBatch)>;

  void Load() {
    BuildUpload upload = client_.StartBuild(kName, {.plan = {.fpr = 0.01}});
    for (uint64_t first = 0; first < keys_; first += kBatch) {
      KeyList batch;
      for (uint64_t i = first; i < std::min(first + kBatch, keys_); ++i) batch.Add(KeyAt(i));
      for (const std::string& key : batch.keys()) upload.AddKey(key);
      if (redis_) redis_->Add(batch.batch().keys);
    }
    Must(client_.WaitForBuild(Must(upload.Commit()).id));
    const std::string key = KeyAt(0);
    fmt::print("The first exact query, which waits for the index, took {:.2f} s.\n",
               SecondsOf([&] { Must(client_.Query(kName, {{key}}, {}, {.exact = true})); }));
  }

  uint64_t Query(KeyBatch batch, bool exact) const {
    return std::ranges::count(Must(client_.Query(kName, batch.keys, {}, {.exact = exact})).maybe,
                              true);
  }

  // In millions of keys per second, over one second. No run starts with the keys of the one before.
  double Rate(const BatchCycle& cycle, const Ask& ask) {
    uint64_t calls = 0;
    double seconds = 0;
    for (; seconds < 1; ++calls) seconds += SecondsOf([&] { ask(cycle.Batch(next_batch_++)); });
    return static_cast<double>(calls * kBatch) / seconds / 1e6;
  }

  // The page cache is emptied before each batch.
  std::string DescribeColdQueries(const BatchCycle& cycle) {
    constexpr int kBatches = 101;
    std::vector<double> seconds;
    double lookups = 0;
    double reads = 0;
    double bytes = 0;
    for (int i = 0; i < kBatches; ++i) {
      const KeyBatch batch = cycle.Batch(next_batch_ + i);
      DropFromPageCache(folder_ / "store/index");
      reads -= ProcessField(pid_, "io", "syscr");
      bytes -= ProcessField(pid_, "io", "read_bytes");
      seconds.push_back(SecondsOf([&] { Query(batch, /*exact=*/true); }));
      reads += ProcessField(pid_, "io", "syscr");
      bytes += ProcessField(pid_, "io", "read_bytes");
    }
    // Ordinary queries come last, because measuring their rate reads the disk too.
    for (int i = 0; i < kBatches; ++i)
      lookups += static_cast<double>(Query(cycle.Batch(next_batch_++), /*exact=*/false));
    return fmt::format("{:.3g} | {:.2f}, {:.0f}", kBatch / Quantile(seconds, 0.5) / 1e6,
                       reads / lookups, bytes / lookups);
  }

  void Compare(double share_in_set) {
    const KeyList traffic = Traffic(keys_, share_in_set);
    const BatchCycle cycle(traffic.batch(), kBatch);
    const std::string cold = DescribeColdQueries(cycle);

    const Ask exact = [&](KeyBatch batch) { return Query(batch, /*exact=*/true); };
    const Ask ordinary = [&](KeyBatch batch) { return Query(batch, /*exact=*/false); };
    const Ask redis = [&](KeyBatch batch) { return redis_->Query(batch.keys); };
    // This also warms the page cache.
    for (size_t i = 0; i < kTrafficKeys / kBatch; ++i) {
      const uint64_t found = exact(cycle.Batch(i));
      if (redis_ && found != redis(cycle.Batch(i))) throw std::runtime_error("Redis disagrees");
    }
    const std::vector<double> rates =
        MediansOfFive({[&] { return redis_ ? Rate(cycle, redis) : 0; },
                       [&] { return Rate(cycle, ordinary); }, [&] { return Rate(cycle, exact); }});
    fmt::print("| {}% | {} | {:.3g} | {:.3g} | {} |\n", 100 * share_in_set,
               redis_ ? fmt::format("{:.3g}", rates[0]) : "", rates[1], rates[2], cold);
  }

  const uint64_t keys_;
  const Client client_;
  const std::string pid_;
  const fs::path folder_;
  std::optional<RedisSet> redis_;
  uint64_t next_batch_ = 0;
};

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) {
  plbf::TuneProcess();
  return plbf::RunBenchmark(
      argc, argv, {"KEYS", "PLBFD_ADDRESS", "PLBFD_PID", "DATA_DIR", "REDIS_ADDRESS|none"},
      [](const std::vector<std::string>& arguments) { plbf::Benchmark(arguments).Run(); });
}
