#include "bench/data_sets.h"

#include <exception>
#include <set>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/key_file.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

std::filesystem::path FileOf(const std::filesystem::path& folder, const std::string& name) {
  const std::filesystem::path scored = folder / (name + ".csv");
  return exists(scored) ? scored : folder / (name + ".txt");
}

}  // namespace

KeyList ReadKeys(const std::filesystem::path& path) {
  KeyList keys;
  Must(Must(KeyFile::Open(path, {})).ForEachRow([&](const KeyRow& row) {
    keys.Add(std::string(*row.key), row.score);
    return absl::OkStatus();
  }));
  return keys;
}

DataSet ReadDataSet(const std::filesystem::path& folder) {
  return {ReadKeys(FileOf(folder, "keys")), ReadKeys(FileOf(folder, "non-keys")),
          ReadKeys(FileOf(folder, "unseen"))};
}

void ForEachDataSet(const std::filesystem::path& data,
                    const std::function<void(const std::string& name, const DataSet&)>& visit) {
  const std::set<std::filesystem::path> folders(std::filesystem::directory_iterator(data), {});
  visit("words", WordLists());
  for (const std::filesystem::path& folder : folders) {
    if (exists(FileOf(folder, "keys"))) visit(folder.filename(), ReadDataSet(folder));
  }
}

std::string OnLoopback(const std::string& address) {
  if (address.starts_with("127.0.0.1:") || address.starts_with("localhost:")) return address;
  throw std::runtime_error(address + " is not 127.0.0.1:PORT or localhost:PORT");
}

int RunBenchmark(int argc, char** argv, const std::vector<std::string>& usage,
                 const std::function<void(const std::vector<std::string>& arguments)>& run) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() != usage.size()) {
    fmt::print(stderr, "Usage: {} {}\n", argv[0], fmt::join(usage, " "));
    return 2;
  }
  try {
    run(arguments);
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}: {}\n", argv[0], error.what());
    return 1;
  }
}

}  // namespace plbf
