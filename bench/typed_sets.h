#ifndef PLBF_BENCH_TYPED_SETS_H_
#define PLBF_BENCH_TYPED_SETS_H_

#include <filesystem>
#include <string>
#include <vector>

#include "plbf/filter_info.h"
#include "tests/support/samples.h"

namespace plbf {

struct TypedSet {
  std::string name;
  KeyType type = KeyType::kBytes;
  DataSet data;  // No key covers any of `data.unseen`.
};

// The keys of phishing-domains, with the first half of hostnames as the non-keys and the second as
// the unseen ones.
DataSet ReadHostnames(const std::filesystem::path& data);

// Returns the real data for each key type that is in the folder. docs/key-types.md describes it.
std::vector<TypedSet> ReadTypedSets(const std::filesystem::path& data);

}  // namespace plbf

#endif  // PLBF_BENCH_TYPED_SETS_H_
