#include "bench/typed_sets.h"

#include <utility>

#include <fmt/format.h>

#include "bench/data_sets.h"
#include "tests/support/covering_set.h"

namespace plbf {
namespace {

// Takes alternate keys, because the lists are sorted.
std::pair<KeyList, KeyList> Halves(const KeyList& keys) {
  std::pair<KeyList, KeyList> halves;
  for (size_t i = 0; i < keys.size(); ++i)
    (i % 2 == 0 ? halves.first : halves.second).Add(keys.keys()[i]);
  return halves;
}

}  // namespace

DataSet ReadHostnames(const std::filesystem::path& data) {
  return {ReadKeys(data / "phishing-domains/keys.txt"), ReadKeys(data / "hostnames/first.txt"),
          ReadKeys(data / "hostnames/later.txt")};
}

std::vector<TypedSet> ReadTypedSets(const std::filesystem::path& data) {
  const DataSet hostnames = ReadHostnames(data);
  std::vector<TypedSet> sets = {
      {"hostnames", KeyType::kDomain, hostnames},
      {"hostnames-no-sample", KeyType::kDomain, {hostnames.keys, {}, hostnames.unseen}},
      {"phishing-domains", KeyType::kDomain, ReadDataSet(data / "phishing-domains")},
      {"shopping-domains", KeyType::kDomain, ReadDataSet(data / "shopping-domains")},
      {"phishing-urls", KeyType::kUrl, ReadDataSet(data / "phishing-urls")}};

  if (exists(data / "misp")) {
    const auto [sample, unseen] = Halves(ReadKeys(data / "misp/public-dns-v4.json"));
    sets.push_back(
        {"vpn-networks", KeyType::kIp, {ReadKeys(data / "misp/vpn-ipv4.json"), sample, unseen}});
    const auto [listed, others] = Halves(ReadKeys(data / "misp/ti-falsepositives.json"));
    sets.push_back({"digests", KeyType::kHex, {listed, {}, others}});
  } else {
    fmt::print(stderr, "{} is missing, so ip and hex are left out\n", (data / "misp").string());
  }
  for (TypedSet& set : sets)
    set.data.unseen = CoveringSet(set.type, set.data.keys).Uncovered(set.data.unseen);
  return sets;
}

}  // namespace plbf
