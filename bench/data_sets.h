#ifndef PLBF_BENCH_DATA_SETS_H_
#define PLBF_BENCH_DATA_SETS_H_

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "tests/support/samples.h"

namespace plbf {

KeyList ReadKeys(const std::filesystem::path& path);

// Reads keys, non-keys and unseen from a folder: each NAME.txt, or NAME.csv with scores.
DataSet ReadDataSet(const std::filesystem::path& folder);

// Calls `visit` for the word lists, and then for each data set in a folder below `data`.
void ForEachDataSet(const std::filesystem::path& data,
                    const std::function<void(const std::string& name, const DataSet&)>& visit);

// Refuses all but HOST:PORT on this machine, since a benchmark loads its server and drops its own
// keys.
std::string OnLoopback(const std::string& address);

// A benchmark's main(): checks that there is an argument for each of `usage`, and reports a
// failure.
int RunBenchmark(int argc, char** argv, const std::vector<std::string>& usage,
                 const std::function<void(const std::vector<std::string>& arguments)>& run);

}  // namespace plbf

#endif  // PLBF_BENCH_DATA_SETS_H_
